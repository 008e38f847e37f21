// The limits of every book, and an officer's temporary raise of one.

import { post, route } from "../data/api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { isOfficer } from "../state.js";
import { booksWithin } from "./books.js";
import { actionForm, field, openDialog, words } from "./dialog.js";
import { limitAmount, limitBadge, measureOf, meter, rank } from "./limit_use.js";
import { button, empty, panel, small } from "./parts.js";
import { table } from "./table.js";

export function limitsPanel() {
  const limits = booksWithin().flatMap(({ book, currency, limits }) =>
    limits.map((limit) => ({ ...limit, book, currency })),
  );
  limits.sort((a, b) => rank(a) - rank(b)); // a breach is never below the fold
  const name = (limit) => [
    h("div", null, limit.name),
    small(`${limit.book} · ${measureOf(limit)}`),
    limit.raised_until &&
      h("div", { class: "raised" }, `Raised until ${format.moment(limit.raised_until)} UTC`),
  ];
  const amounts = (limit) => [
    h("div", null, limitAmount(limit, limit.value)),
    small(`of ${limitAmount(limit, limit.max)}`),
  ];
  const raiser = (limit) =>
    button("Raise", () => askToRaise(limit), { "aria-label": `Raise ${limit.name}` });
  const columns = [
    { title: "Limit", text: true, cell: name, sort: (limit) => limit.name },
    { title: "Now", cell: amounts },
    { title: "Use", cell: meter, sort: (limit) => limit.utilization },
    { title: "State", text: true, cell: limitBadge },
    ...(isOfficer() ? [{ title: "Action", cell: raiser }] : []),
  ];
  return panel(
    "limits",
    { title: "Limits" },
    limits.length
      ? table("Limits", columns, limits, { key: (limit) => limit.name })
      : empty("No limits are set. Add a [[limit]] to the configuration."),
  );
}

function askToRaise(limit) {
  const [unit, scale] = limit.symbol ? ["%", 100] : [limit.currency, 1];
  const send = (values) =>
    post(route("limits", limit.name, "raise"), { ...values, max: Number(values.max) / scale });
  const now = `${limitAmount(limit, limit.max)}${limit.symbol ? "" : ` ${unit}`}`;
  openDialog(`Raise ${limit.name} for a time`, (dialog) => [
    h("p", null, `${limit.book} · ${measureOf(limit)}. The limit is now ${now}.`),
    actionForm(
      dialog,
      "Raise",
      send,
      field(`New limit, in ${unit}`, "max", { type: "number", step: "any", required: true }),
      field("For how long, such as 30m, 2h or 1d", "duration", { value: "1h", required: true }),
      words("Reason", "reason", { required: true }),
    ),
  ]);
}
