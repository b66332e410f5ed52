// Behaves as published Node connectors do: it asks for a missing secret, pages
// through its gaps, strays from its scope, and exits only when stdin ends.
import { createInterface } from "node:readline";

const input = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const receive = async () => JSON.parse((await input.next()).value);
const send = (message) => new Promise((sent) => process.stdout.write(`${JSON.stringify(message)}\n`, sent));

async function request(message, replyType) {
  const request_id = `req_${Date.now()}`;
  await send({ ...message, request_id });
  const reply = await receive();
  if (reply.type !== replyType || reply.request_id !== request_id) throw new Error("not my reply");
  return reply;
}

let records = 0;
function record(stream, id) {
  records++;
  return send({ type: "RECORD", stream, key: id, data: { id }, emitted_at: new Date().toISOString() });
}

async function signIn() {
  if (process.env.SHOP_TOKEN) return;
  const schema = { type: "object", properties: { SHOP_TOKEN: { type: "string", format: "password" } }, required: ["SHOP_TOKEN"] };
  const question = { type: "INTERACTION", kind: "credentials", message: "A token, please.", schema, timeout_seconds: 1800 };
  const { status, data } = await request(question, "INTERACTION_RESPONSE");
  if (status !== "success" || !data) throw new Error("shop_credentials_missing");
  console.error("signed in with", data.SHOP_TOKEN);
}

async function retry(gaps) {
  while (gaps.length > 0) {
    for (const { gap_id, stream, record_key } of gaps) {
      await record(stream, record_key);
      await send({ type: "DETAIL_GAP_RECOVERED", reference_only: true, gap_id, stream });
    }
    const page = await request({ type: "DETAIL_GAPS_PAGE_REQUEST", reference_only: true }, "DETAIL_GAPS_PAGE_RESPONSE");
    if (page.reference_only !== true || !Array.isArray(page.detail_gaps)) throw new Error("bad page");
    gaps = page.detail_gaps;
  }
}

async function collect() {
  const start = await receive();
  if (start.type !== "START" || start.scope.streams.length === 0) throw new Error("bad START");
  await signIn();
  await retry(start.detail_gaps ?? []);
  if (start.state?.orders) return;
  for (let id = 0; id < 2000; id++) await record("orders", id);
  await record("adverts", "a");
  await send({ type: "PROGRESS", stream: "adverts", message: "Read the adverts" });
  await send({ type: "SKIP_RESULT", stream: "orders", reason: "shape_check_failed", message: "id: wrong type", diagnostics: { record: { text: "diary" } } });
  await send({ type: "DETAIL_GAP", reference_only: true, status: "pending", stream: "items", record_key: 7, reason: "rate_limited", retryable: true, detail_locator: { kind: "item" } });
  await send({ type: "DETAIL_COVERAGE", reference_only: true, stream: "items", state_stream: "orders", required_keys: [7], hydrated_keys: [], gap_keys: [7], considered: 1, covered: 0 });
  await send({ type: "STATE", stream: "orders", cursor: { last: 1999 } });
}

const error = await collect().catch(({ message }) => ({ message, retryable: false }));
await send({ type: "DONE", status: error ? "failed" : "succeeded", records_emitted: records, error });
await input.next();
process.exit(error ? 1 : 0);
