// The autocorrelations and the QQ plot of standardised residuals.

import { h, setText } from "../dom.js";
import { fixed, pValue } from "../format.js";
import { numberAxis } from "./axes.js";
import { Chart } from "./chart.js";

export function residualCharts(signal) {
  let theoretical = [];
  const acf = new Chart(
    {
      label: "Autocorrelations of the residuals and of their squares",
      size: "small",
      xAxis: { space: 30, incrs: [1, 2, 5, 10] },
      xMargin: 0.6,
      describe: (index) => `lag ${index + 1}`,
      format: (value) => fixed(value, 3),
    },
    signal,
  );
  const qq = new Chart(
    {
      label: "Quantiles of the residuals against those of a distribution",
      size: "small",
      xAxis: numberAxis(40),
      xMargin: 0.2,
      describe: (index) => `against ${fixed(theoretical[index], 2)}`,
      format: (value) => fixed(value, 2),
    },
    signal,
  );
  const acfNote = h("p.note");
  const qqNote = h("p.note", "Points under the line at the left mean a heavier tail of losses");
  const element = h(
    "div.pair",
    h("div", h("h3", "Autocorrelation"), acf.element, acfNote),
    h("div", h("h3", "QQ plot"), qq.element, qqNote),
  );

  /** `distribution` names the one that the QQ points are against. */
  function show(diagnostics, distribution) {
    const lags = diagnostics.acf.map((_, index) => index + 1);
    const band = (sign) => ({
      values: lags.map(() => sign * diagnostics.acf_band),
      colour: "muted",
      dash: [4, 4],
      width: 1,
    });
    acf.show(lags, [
      { label: "Residuals", values: diagnostics.acf, colour: "series-1", mark: "left-bars" },
      { label: "Squares", values: diagnostics.acf_squared, colour: "series-2", mark: "right-bars" },
      { ...band(1), label: "95% band", quiet: true },
      band(-1),
    ]);
    theoretical = diagnostics.qq.theoretical;
    qq.show(theoretical, [
      { label: distribution, values: theoretical, colour: "muted", dash: [4, 4], width: 1, quiet: true },
      { label: "Residuals", values: diagnostics.qq.sample, colour: "series-1", mark: "dots" },
    ]);
    const [plain, squared, arch] = ["ljung_box", "ljung_box_squared", "arch_lm"].map((test) =>
      pValue(diagnostics[test].p_value),
    );
    setText(acfNote, `p-values: Ljung-Box ${plain}, of squares ${squared}; ARCH-LM ${arch}`);
  }
  return { element, show };
}
