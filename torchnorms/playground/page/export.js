// Taking the page's command and config away.
import { ask } from "./connection.js";
import { make, one } from "./elements.js";
import { inWords } from "./problems.js";

// request: gives what is on the page.
export function offerExport(request) {
  const say = (text) => (one("#export-status").textContent = text);
  one("#copy").onclick = () =>
    navigator.clipboard.writeText(one("#command").textContent).then(() => say("Copied."), () => say("The browser refused; select the command and copy it."));
  one("#download").onclick = async () => {
    const { problems } = await ask("export", request(), ({ name, content }) => {
      make("a", { download: name, href: `data:application/octet-stream;base64,${content}` }).click();
      say(`${name.endsWith(".zip") ? "It has the files that the config needs. Unzip it, and run" : "Now run"}: torchnorms evaluate playground.yaml`);
    });
    if (problems) say(problems.map(inWords).join(" "));
  };
}
