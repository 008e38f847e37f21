// A book before and after a trade that is only tried.

import { post, route } from "../data/api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { riskOf } from "../state.js";
import { field, form, openDialog } from "./dialog.js";
import { limitBadge } from "./limit_use.js";
import { chosenRisk, note, whyIncomplete } from "./parts.js";
import { table } from "./table.js";

export function askWhatIf(book) {
  const submit = async (values) => {
    const trade = { symbol: values.symbol, quantity: Number(values.quantity) };
    return { trade, after: await post(route("books", book, "what-if"), trade) };
  };
  const number = { type: "number", step: "any", required: true };
  openDialog(`What if ${book} traded`, (dialog) =>
    form(
      dialog,
      "Try it",
      submit,
      field("Symbol", "symbol", { required: true }),
      field("Quantity, below zero to sell", "quantity", number),
      h("div", { role: "status" }, dialog.result && comparison(dialog.result)),
    ),
  );
}

function comparison({ trade, after }) {
  const { before } = after;
  const amount = (name, read) => ({
    name,
    cells: [format.money(read(before)), format.money(read(after))],
    change: format.signedMoney(read(after) - read(before)),
  });
  const use = (book) => (limit, n) => ({
    name: `Use of ${limit.name}`,
    cells: [book.before.limits[n], limit].map(({ utilization }) => format.share(utilization)),
    change: limitBadge(limit),
  });
  const rows = [
    amount(`VaR, ${chosenRisk()}`, (book) => riskOf(book)?.var),
    amount(`ES, ${chosenRisk()}`, (book) => riskOf(book)?.es),
    amount("Gross exposure", (book) => book.exposure),
    amount("Net exposure", (book) => book.net_exposure),
    ...[after, ...after.parents].flatMap((book) => book.limits.map(use(book))),
  ];
  const verb = trade.quantity < 0 ? "Selling" : "Buying";
  const title = `${verb} ${format.quantity(Math.abs(trade.quantity))} ${trade.symbol}`;
  const columns = [
    { title, text: true, cell: (row) => row.name },
    { title: "Before", cell: (row) => row.cells[0] },
    { title: "After", cell: (row) => row.cells[1] },
    { title: "Effect", cell: (row) => row.change },
  ];
  return [
    whyIncomplete(`After it, ${after.book}`, after.problems),
    table("What if", columns, rows, { key: (row) => row.name }),
    note(`In ${after.currency}, as of ${format.moment(after.time)} UTC. Nothing was traded.`),
    after.notes.map((text) => note(`Note: ${text}.`)),
  ];
}
