// Pieces that several views share. Every tone has a sign and a word, so none rests on colour.

import { h } from "../dom.js";
import * as format from "../format.js";
import { state, update } from "../state.js";

const SIGNS = { good: "✓", warn: "▲", bad: "✕", idle: "○" };

export function badge(tone, text) {
  return h("span", { class: `badge ${tone}` }, h("i", { "aria-hidden": "true" }, SIGNS[tone]), text);
}

export function panel(id, { title, about, tools }, ...content) {
  return h(
    "section",
    { key: id, id, tabindex: -1, "aria-labelledby": `${id}-title` },
    h(
      "div",
      { class: "panel-head" },
      h("h2", { id: `${id}-title` }, title),
      h("span", { class: "about" }, about),
      h("div", { class: "tools" }, tools),
    ),
    content,
  );
}

export const note = (...text) => h("p", { class: "note" }, text);
export const empty = (text) => h("p", { class: "empty" }, text);
export const small = (text) => h("small", null, text);

export function button(text, onclick, attributes) {
  return h("button", { key: text, type: "button", onclick, ...attributes }, text);
}

// The name in a row, which chooses that row.
export function chooser(name, isChosen, onclick) {
  return button(name, onclick, { class: "name", "aria-pressed": String(isChosen) });
}

export function choice(label, field, values, describe = String, onChange = () => {}) {
  const onchange = ({ target }) => {
    update({ [field]: values[target.selectedIndex] });
    onChange();
  };
  const options = values.map((value) =>
    h("option", { key: value, selected: value === state[field] }, describe(value)),
  );
  return h(
    "span",
    { class: "choice" },
    h("label", { for: `choose-${field}` }, label),
    h("select", { id: `choose-${field}`, onchange }, options),
  );
}

export function profit(amount) {
  const tone = amount > 0 ? "gain" : amount < 0 && "loss";
  return h("span", { class: tone }, format.signedMoney(amount));
}

export function whyIncomplete(name, problems) {
  if (!problems.length) return null;
  const text = `${name} is incomplete, so its true risk may be higher: ${problems.join("; ")}.`;
  return h("p", { key: name, class: "caution" }, text);
}

export const horizonName = (name) =>
  name === "1bar" ? `1 bar (${state.plan.bar})` : format.horizon(name);

export const chosenRisk = () => `${format.level(state.level)}, ${horizonName(state.horizon)}`;
