// The kinds of rule: their names, their options, and when they fire, in words.

import { exact, levelName } from "../format.js";

const ON_TICKS = ["cooldown", "max_age"];

export const KINDS = {
  var_breach: {
    name: "VaR breach",
    options: ["level", ...ON_TICKS],
    portfolios: true,
    when: ({ level }) => `A loss breaks the ${levelName(level)} VaR`,
  },
  var_above: {
    name: "High VaR",
    options: ["level", "threshold", ...ON_TICKS],
    portfolios: true,
    when: ({ level, threshold }) => `The ${levelName(level)} VaR is above ${exact(threshold)}`,
  },
  volatility_above: {
    name: "High volatility",
    options: ["threshold", ...ON_TICKS],
    portfolios: true,
    when: ({ threshold }) => `Volatility is above ${exact(threshold)}`,
  },
  volatility_jump: {
    name: "Volatility jump",
    options: ["factor", ...ON_TICKS],
    portfolios: true,
    when: ({ factor }) => `Volatility jumps to ${exact(factor)} times what it was`,
  },
  backtest_red: {
    name: "Red zone",
    options: ["level", ...ON_TICKS],
    portfolios: true,
    when: ({ level }) => `The light of the ${levelName(level)} VaR turns red`,
  },
  suspect_tick: { name: "Suspect tick", options: ON_TICKS, when: () => "A tick looks like a mistake" },
  stale: { name: "No ticks", options: ["seconds"], when: ({ seconds }) => `No tick comes for ${exact(seconds)} s` },
  refit_failed: { name: "Failed refit", options: [], when: () => "A scheduled refit fails" },
};

export const FORMATS = { standard: "Standard", slack: "Slack", discord: "Discord", alertmanager: "Alertmanager" };

export const ruleName = ({ id, name }) => name ?? `Rule ${id}`;
