// Option-implied risk beside the statistical, for the same period and in the same units.

import { h } from "../dom.js";
import * as format from "../format.js";
import { state } from "../state.js";
import { badge, note, panel, small } from "./parts.js";
import { table } from "./table.js";

export function impliedPanel() {
  const chains = [...state.implied.values()];
  return panel(
    "implied",
    { title: "Option-implied VaR", about: `${format.level(state.level)}, long, as log returns` },
    chains.map(chain),
    note("Implied risk includes a risk premium, and assumes European exercise."),
  );
}

function chain({ symbol, stale, message, risk, quoted, options, simulated }) {
  const rows = risk.filter((row) => row.level === state.level);
  const period = (row) => [
    h("div", null, format.horizon(row.horizon)),
    row.extrapolated && small("outside the traded maturities "),
    row.beyond_strikes && small("beyond the traded strikes"),
  ];
  const figure = (title, field, minor) => ({ title, minor, cell: (r) => format.percent(r[field]) });
  const columns = [
    { title: "Period", text: true, cell: period },
    { title: "Implied VaR", cell: (row) => h("b", null, format.percent(row.var)) },
    figure("Statistical VaR", "statistical_var"),
    { title: "Ratio", cell: (row) => format.times((row.var ?? NaN) / row.statistical_var) },
    figure("Implied ES", "es", true),
    figure("Statistical ES", "statistical_es", true),
  ];
  const basis = `${format.count(options)} ${simulated ? "simulated " : ""}options`;
  const time = format.when(quoted, state.listing?.lastTick);
  const lacksRival = rows.some((row) => row.statistical_var === null);
  const rowClass = () => stale && "doubtful";
  return h(
    "div",
    { key: symbol },
    h("h3", null, symbol, quoted && small(`${basis}, ${time} UTC`), stale && badge("warn", "stale")),
    rows.length > 0 && table("Implied", columns, rows, { key: (row) => row.horizon, rowClass }),
    message && (stale ? h("p", { class: "caution" }, message) : note(message)),
    lacksRival && note("A statistical figure needs a forecast, and its period among `horizons`."),
  );
}
