/** A panel with a request of its own about the answered constraint. It fades while it is out of date. */

import { latestWins } from "../../api/latest.js";
import { el, fill } from "../../ui/dom.js";
import { errorState, loadingState } from "../../ui/states.js";

/** @import { Population } from "../../api/types.js" */
/** @import { Inquiry, InquiryState } from "../inquiry.js" */

/** These cost several effects each, so a drag in passing does not ask for them. */
const REST_MS = 150;

/**
 * @template Reply
 * @param {object} options
 * @param {Inquiry} options.inquiry
 * @param {AbortSignal} options.signal
 * @param {HTMLElement} options.body What `show` fills.
 * @param {(constraint: string, among: Population) => Promise<Reply>} options.send
 * @param {(reply: Reply) => unknown} options.show
 * @param {(state: InquiryState) => boolean} [options.applies]
 */
export function companion({ inquiry, signal, body, send, show, applies = () => true }) {
  const standIn = el("div");
  const panel = el("div", { class: "companion" }, standIn, body);
  let [wanted, timer] = ["", 0];
  body.hidden = true;

  /** @param {unknown} error */
  function fail(error) {
    body.hidden = true;
    panel.dataset.status = "failed";
    fill(standIn, errorState(error, ask));
  }
  const requests = latestWins({
    signal,
    lanes: 1,
    send: (/** @type {[string, Population]} */ question) => send(...question),
    onReply(reply) {
      fill(standIn);
      body.hidden = false;
      panel.dataset.status = "answered";
      Promise.resolve(show(reply)).catch(fail);
    },
    onError: fail,
  });
  const ask = () => requests.ask([inquiry.get().text, inquiry.among()]);

  inquiry.watch((state) => {
    const key = state.status === "answered" && applies(state) ? `${state.horizon} ${state.text}` : "";
    panel.hidden = state.effect === null || !applies(state);
    if (key === wanted) return;
    wanted = key;
    clearTimeout(timer);
    requests.forget();
    panel.dataset.status = "pending";
    if (body.hidden) fill(standIn, loadingState("Loading…"));
    if (key) timer = setTimeout(ask, REST_MS);
  });
  return panel;
}
