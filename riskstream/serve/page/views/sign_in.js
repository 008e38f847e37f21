import { keepToken } from "../data/api.js";
import { h } from "../dom.js";
import { state, update } from "../state.js";
import { field } from "./dialog.js";
import { note } from "./parts.js";

export function signInForm(enter) {
  const onsubmit = (event) => {
    event.preventDefault();
    const secret = event.target.elements.token.value.trim();
    event.target.reset();
    if (!/^[ -~]+$/.test(secret)) {
      return update({ signIn: { error: "A token has only plain letters, digits and signs." } });
    }
    keepToken(secret);
    enter();
  };
  return h(
    "form",
    { class: "sign-in", onsubmit },
    h("h1", null, h("img", { src: "page/icon.svg", alt: "" }), "riskstream"),
    field("Token", "token", { type: "password", required: true }),
    state.signIn.error && h("p", { class: "error", role: "alert" }, state.signIn.error),
    h("button", { class: "primary" }, "Sign in"),
    note("Whoever runs this monitor gives out tokens. Yours is kept until this tab closes."),
  );
}
