import { get, send } from "../api/client.js";

/** @import { InboxEntry, ReceiverInfo } from "../api/types.js" */

export const inboxApi = {
  /** @type {() => Promise<ReceiverInfo>} */
  receiver: () => get("/inbox/receiver"),
  /** @type {() => Promise<InboxEntry[]>} */
  list: () => get("/inbox"),
  /** @type {(entry: InboxEntry) => Promise<unknown>} */
  remove: ({ id }) => send("DELETE", `/inbox/${id}`),
  /** @param {InboxEntry} entry As it was shown, so that plans which have become incomplete since are refused. */
  async file({ id, ready }) {
    const reply = await send("GET", `/inbox/${id}/files?incomplete=${!ready}`);
    return new File([await reply.blob()], `received-${id.slice(0, 6)}.zip`);
  },
};
