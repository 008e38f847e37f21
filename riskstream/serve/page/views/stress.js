// What a book would lose in the user's scenarios, and on the worst days on record.

import { get, route } from "../data/api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { state } from "../state.js";
import { attempt, footer, openDialog } from "./dialog.js";
import { empty, note, profit, small, whyIncomplete } from "./parts.js";
import { table } from "./table.js";

const NAMED = 5;

export function showStress(book) {
  const { time } = state.books.get(book);
  const dialog = openDialog(`Stress of ${book}`, ({ result, isBusy }) => [
    h("div", null, result ? results(result, time) : isBusy && empty("Working it out…")),
    footer(state.dialog),
  ]);
  attempt(dialog, () => get(route("books", book, "stress")));
}

function results({ book, currency, problems, scenarios, worst_days, days_on_record }, time) {
  const days = `Worst of ${format.plural(days_on_record, "day")} on record`;
  return [
    note(`In ${currency}, on the positions and prices of ${format.moment(time)} UTC.`),
    whyIncomplete(book, problems),
    scenarios.length
      ? outcomes("Scenario", scenarios)
      : note("No scenarios are set. Add a [[scenario]] to the configuration."),
    worst_days.length ? outcomes(days, worst_days) : note("No whole day is on record yet."),
  ];
}

function outcomes(title, rows) {
  const name = ({ name, unmoved }) => {
    const more = unmoved.length > NAMED ? ` and ${unmoved.length - NAMED} more` : "";
    const taken = `No move for ${unmoved.slice(0, NAMED).join(", ")}${more}`;
    return [h("div", null, name), unmoved.length > 0 && small(taken)];
  };
  const worst = ({ positions }) => {
    const [lowest] = Object.entries(positions).sort((a, b) => a[1] - b[1]);
    return lowest && [small(lowest[0]), " ", profit(lowest[1])];
  };
  const columns = [
    { title, text: true, cell: name },
    { title: "Worst position", minor: true, cell: worst },
    { title: "P&L", cell: (row) => h("b", null, profit(row.pnl)) },
  ];
  return table(title, columns, rows, { key: (row) => row.name });
}
