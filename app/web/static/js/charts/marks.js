// Ways to draw a series other than as a line, as uPlot path builders. Sizes are in CSS pixels.

/** `draw` adds the mark of one value to a path, in canvas pixels. */
function marks(draw) {
  return (plot, series, first, last) => {
    const path = new Path2D();
    const [xs, ys] = [plot.data[0], plot.data[series]];
    const { min, max } = plot.scales.x;
    const frame = { zero: plot.valToPos(0, "y", true), step: plot.bbox.width / (max - min), pixel: devicePixelRatio };
    for (let index = first; index <= last; index++) {
      if (ys[index] !== null)
        draw(path, plot.valToPos(xs[index], "x", true), plot.valToPos(ys[index], "y", true), frame);
    }
    return { stroke: null, fill: path, clip: null };
  };
}

function triangle(direction) {
  return marks((path, x, y, { pixel }) => {
    const size = 4.5 * pixel;
    path.moveTo(x, y + direction * size);
    path.lineTo(x - size, y - direction * size);
    path.lineTo(x + size, y - direction * size);
    path.closePath();
  });
}

/** `side` is -1 or 1, for the left or right of a pair of bars; 0 for a single one. */
function bars(side) {
  return marks((path, x, y, { zero, step, pixel }) => {
    const width = Math.max(1, Math.round(Math.min(step * (side ? 0.36 : 0.6), 10 * pixel)));
    path.rect(Math.round(x + ((side - 1) * width) / 2), Math.min(y, zero), width, Math.abs(y - zero));
  });
}

export const MARKS = {
  bars: bars(0),
  "left-bars": bars(-1),
  "right-bars": bars(1),
  up: triangle(-1),
  down: triangle(1),
  rings: marks((path, x, y, { pixel }) => {
    path.moveTo(x + 6.5 * pixel, y);
    path.arc(x, y, 6.5 * pixel, 0, 2 * Math.PI);
    path.moveTo(x + 4.5 * pixel, y);
    path.arc(x, y, 4.5 * pixel, 2 * Math.PI, 0, true);
  }),
  dots: marks((path, x, y, { pixel }) => {
    path.moveTo(x, y);
    path.arc(x, y, 2.2 * pixel, 0, 2 * Math.PI);
  }),
};
