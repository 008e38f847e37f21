// The one dialog, and the form that most uses of it have.

import { h, patch } from "../dom.js";
import { state, update } from "../state.js";
import { button } from "./parts.js";

const NAME = "riskstream.name";
const element = document.querySelector("dialog");
element.onclose = () => element.open || closeDialog();

// `content` is called at every update, with the dialog's own state.
export function openDialog(title, content) {
  const dialog = { title, content, error: null, isBusy: false, result: null };
  update({ dialog });
  return dialog;
}

export const closeDialog = () => update({ dialog: null });

export function drawDialog(status) {
  const { dialog } = state;
  if (!dialog) {
    element.close();
    return patch(element, []);
  }
  patch(element, [
    h("h2", { key: dialog.title, id: "dialog-title" }, dialog.title),
    status.reasons.length > 0 && h("p", { class: "caution" }, status.reasons.join(" ")),
    h("div", { key: dialog.title }, dialog.content(dialog)),
  ]);
  if (!element.open) element.showModal();
}

// Runs `job` once at a time. If it fails the dialog says why, and keeps what was typed.
export async function attempt(dialog, job) {
  if (dialog.isBusy) return;
  Object.assign(dialog, { isBusy: true, error: null, result: null });
  update();
  try {
    dialog.result = await job();
  } catch (error) {
    dialog.error = error.status ? `Refused: ${error.message}.` : `Not confirmed: ${error.message}.`;
  }
  dialog.isBusy = false;
  update();
}

export function form(dialog, verb, submit, ...fields) {
  const onsubmit = (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(event.target));
    if (values.by) sessionStorage.setItem(NAME, values.by);
    attempt(dialog, () => submit(values));
  };
  const go = h("button", { class: "primary", "aria-disabled": String(dialog.isBusy) }, verb);
  return h("form", { key: "form", onsubmit }, fields, footer(dialog, go));
}

// For a form that changes something: it closes once the monitor has committed the change.
export function actionForm(dialog, verb, send, ...fields) {
  const submit = async (values) => {
    await send(values);
    if (state.dialog === dialog) closeDialog();
  };
  const name = { required: true, maxlength: 128, value: sessionStorage.getItem(NAME) };
  const who = !state.person.name && field("Your name, for the audit log", "by", name);
  return form(dialog, verb, submit, who, fields);
}

export function footer(dialog, ...buttons) {
  return [
    dialog.error && h("p", { class: "error", role: "alert" }, dialog.error),
    h("div", { key: "buttons", class: "buttons" }, button("Close", closeDialog), buttons),
  ];
}

export function field(label, name, attributes, tag = "input") {
  const input = h(tag, { name, autocomplete: "off", ...attributes });
  return h("label", { key: name, class: "field" }, label, input);
}

export const words = (label, name, attributes) =>
  field(label, name, { maxlength: 2000, rows: 3, ...attributes }, "textarea");
