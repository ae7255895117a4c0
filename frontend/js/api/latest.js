/**
 * Requests where only the newest question matters.
 *
 * At most `lanes` are in flight, and of the questions asked meanwhile only the last is sent. A reply is
 * dropped once a newer one has been delivered. One that is merely overtaken by a newer *question* is
 * delivered with `current` false, so that numbers keep moving during a drag on a slow connection.
 *
 * @template Question, Reply
 * @param {object} options
 * @param {(question: Question) => Promise<Reply>} options.send
 * @param {(reply: Reply, current: boolean, question: Question) => void} options.onReply
 * @param {(error: unknown, question: Question) => void} options.onError Called for the newest question only.
 * @param {AbortSignal} options.signal
 * @param {number} [options.lanes] Two by default, so that one slow reply holds nothing up.
 */
export function latestWins({ send, onReply, onError, signal, lanes = 2 }) {
  let asked = 0;
  let settled = 0;
  let inFlight = 0;
  /** @type {{question: Question, turn: number} | null} */
  let waiting = null;

  async function sendWaiting() {
    if (!waiting || inFlight >= lanes || signal.aborted) return;
    const { question, turn } = waiting;
    waiting = null;
    inFlight += 1;
    const [result] = await Promise.allSettled([send(question)]);
    inFlight -= 1;
    sendWaiting();
    if (signal.aborted || turn <= settled) return;
    settled = turn;
    if (result.status === "fulfilled") onReply(result.value, turn === asked, question);
    else if (turn === asked) onError(result.reason, question);
  }

  return {
    /** @param {Question} question */
    ask(question) {
      asked += 1;
      waiting = { question, turn: asked };
      sendWaiting();
    },
    /** Drops every reply still to come. */
    forget() {
      settled = asked;
      waiting = null;
    },
  };
}

/**
 * Shares one request between callers, and asks again only after a failure.
 *
 * @template Reply
 * @param {() => Promise<Reply>} send
 */
export function once(send) {
  /** @type {Promise<Reply> | undefined} */
  let reply;
  return () => {
    reply ??= send().catch((error) => {
      reply = undefined;
      throw error;
    });
    return reply;
  };
}

/**
 * Calls `step` every `delayMs` until it returns false or the signal aborts.
 *
 * @param {() => Promise<boolean>} step
 * @param {number} delayMs
 * @param {AbortSignal} signal
 */
export async function poll(step, delayMs, signal) {
  do await new Promise((resolve) => setTimeout(resolve, delayMs));
  while (!signal.aborted && (await step()));
}
