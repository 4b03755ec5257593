// Doing work less often than it is asked for.

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

const nextFrame = () => new Promise(requestAnimationFrame);

/**
 * A function that has `work` run in the next frame, and then rest. Calls in the meantime make one more run.
 * A hidden tab has no frames, so it does no such work until it is shown.
 */
export function paced(work, restMilliseconds = 0) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        await nextFrame();
        wanted = false;
        await work();
        if (restMilliseconds) await sleep(restMilliseconds);
      }
    } finally {
      running = false;
    }
  };
}

/** Calls `work` at an interval until `signal` aborts. */
export function every(milliseconds, work, signal) {
  const timer = setInterval(work, milliseconds);
  signal?.addEventListener("abort", () => clearInterval(timer));
}
