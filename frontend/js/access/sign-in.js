import { actionButton, field, submitHandler } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { page } from "../ui/layout.js";
import { sessionEnded, signIn, signOut } from "./session.js";

/** @import { Actor } from "../api/types.js" */

/**
 * Stands in for whatever page was asked for, so the link is kept.
 *
 * @param {import("../router.js").Visit} visit
 */
export function signInView({ reload, setTitle }) {
  setTitle("Sign in");
  const token = el("input", { type: "password", required: true, autofocus: true, autocomplete: "off" });
  const button = el("button", { type: "submit", class: "primary" }, "Sign in");
  const outcome = el("div");
  const onsubmit = submitHandler(button, outcome, () => signIn(token.value).then(reload));
  const hint = ["A physicist makes you one with ", el("code", {}, "isorisk token create"), "."];
  const lead = sessionEnded() && "Your session has ended. Sign in to return to where you were.";
  const view = page(
    { title: "Sign in", lead },
    el("form", { class: "card stack", onsubmit }, field("Access token", token, hint), outcome, button),
  );
  view.classList.add("sign-in");
  return view;
}

/**
 * The top bar's account. A proxy's user signs out at the proxy.
 *
 * @param {Actor | null} caller
 */
export function account(caller) {
  if (!caller || caller.via === "local") return null;
  const outcome = el("div");
  return [
    outcome,
    el("span", { class: "caller" }, caller.name, el("span", { class: "detail" }, ` · ${caller.role}`)),
    caller.via === "session" && actionButton("Sign out", outcome, signOut, "quiet"),
  ];
}
