// A small line of recent volatility.

const SVG = "http://www.w3.org/2000/svg";
const WIDTH = 100;
const HEIGHT = 18;

/** The height stands for at least this share of the highest value, so that a calm series looks calm. */
const SMALLEST_RANGE = 0.25;

const drawn = new WeakMap();

export function sparkline() {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  svg.append(document.createElementNS(SVG, "polyline"));
  return svg;
}

export function showSparkline(svg, values) {
  if (drawn.get(svg) === values) return;
  drawn.set(svg, values);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const range = Math.max(high - low, SMALLEST_RANGE * high);
  const point = (value, index) => {
    const y = HEIGHT * (0.5 - (value - (low + high) / 2) / range);
    return `${((WIDTH * index) / (values.length - 1)).toFixed(1)},${y.toFixed(1)}`;
  };
  svg.firstChild.setAttribute("points", values.length > 1 ? values.map(point).join(" ") : "");
}
