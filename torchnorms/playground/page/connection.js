// Requests to the server, which answers each with lines of JSON, the last of which has an `end`.
import { one } from "./elements.js";

const PULSE_MILLISECONDS = 2000;
const page = crypto.randomUUID(); // the server drops a page's older request for its newer one

// `take` gets each message. What is returned is the last.
export async function ask(kind, request, take = () => {}, signal = null) {
  for await (const message of messages(kind, request, signal)) {
    if (message.end) return message;
    take(message);
  }
}

async function* messages(kind, request, signal) {
  try {
    const body = JSON.stringify({ ...request, page });
    const response = await fetch(kind, { method: "POST", headers: { "Content-Type": "application/json" }, body, signal });
    if (!response.ok) {
      const message = response.status === 413 ? "This is more than the playground takes in one request." : `The server refused: ${response.statusText}.`;
      return yield { end: "failed", problems: [{ key: "", message }] };
    }
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", part; !(part = await reader.read()).done; ) {
      const lines = part.value.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop();
      for (const line of lines) if (!signal?.aborted) yield JSON.parse(line);
    }
  } catch (error) {
    if (error instanceof SyntaxError) return yield { end: "failed", problems: [{ key: "", message: "A figure is not a finite number." }] };
  }
  if (!signal?.aborted) checkPulse();
  yield { end: "dropped" };
}

async function checkPulse() {
  const isThere = await fetch(".", { method: "HEAD" }).then((response) => response.ok, () => false);
  one("#gone").hidden = isThere;
  document.body.classList.toggle("gone", !isThere);
}

setInterval(checkPulse, PULSE_MILLISECONDS);
