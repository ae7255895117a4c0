import { multipart, post, send } from "../api/client.js";
import { asNumber, courseRequest } from "../patient/course.js";
import { patient } from "../patient/patient.js";

/** @import { Scorecard, ScorecardRequest } from "../api/types.js" */

/** @param {{fractions?: string, prescription_gy?: string}} typed */
const course = ({ fractions, prescription_gy }) => ({
  fractions: asNumber(fractions),
  prescription_gy: asNumber(prescription_gy),
});

/**
 * @param {string[]} covariates Which of the patient's to send.
 * @returns {Promise<Scorecard>}
 */
export function scorePatient(covariates) {
  const plans = [...patient.plans].map(([label, own]) => [
    label,
    { ...course(own), structures: Object.fromEntries(own.structures) },
  ]);
  /** @type {ScorecardRequest} */
  const request = {
    protocol_id: patient.protocolId || undefined,
    patient: Object.fromEntries(covariates.map((name) => [name, patient.covariates.get(name) ?? null])),
    ...course(patient.course),
    plans: Object.fromEntries(plans),
    course: courseRequest(),
    prefer: [...patient.prefer],
    published: patient.published,
    targets_gy: Object.fromEntries(patient.targets),
  };
  return post("/scorecards", multipart(patient.files, { request: JSON.stringify(request) }));
}

/** @param {number} [number] Of a synthetic patient in DICOM. With none, two plans as DVH exports. */
export async function demoFile(number) {
  const path = number ? `demo-patients/${number}` : "demo-plans";
  const name = number ? `synthetic-patient-${number}.zip` : "synthetic-plans.zip";
  return new File([await (await send("GET", `/scorecards/${path}`)).blob()], name);
}
