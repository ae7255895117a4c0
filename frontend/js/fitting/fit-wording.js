/** The server's messages name a fit's options as REST and Python do, in backticks. Here they get the form's labels. */

const LABELS = new Map(
  Object.entries({
    time: "Follow-up time",
    horizon: "Horizon",
    competing: "Death",
    time_unit: "Unit of time",
    start: "Time runs from",
    event_time: "When it began",
    death_time: "When they died",
    visit_time: "Each visit's time",
    after: "Only visits after",
    within: "Only visits within",
    scale: "Scale",
    estimator: "Estimator",
  }),
);

/** @param {string} message */
export const inFormWords = (message) =>
  message.replace(/`(\w+)`/g, (marked, name) => (LABELS.has(name) ? `“${LABELS.get(name)}”` : marked));
