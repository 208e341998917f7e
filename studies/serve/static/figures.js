// The figures at the top, or the reason why there are none.

import { byId, fill, isNew, paragraphs } from "./dom.js";
import { measures } from "./summary.js";

/** Until new figures come, the last ones stay, faded; but not those of a line that was open before. */
export function showFigures({ pending, rough, measures: listed, obstacles, warnings }, opened) {
  document.body.classList.toggle("pending", pending);
  document.body.classList.toggle("rough", rough);
  if ((pending && !opened) || !isNew(byId("measures"), [listed, obstacles, warnings])) return;
  fill(byId("measures"), measures(listed));
  fill(byId("obstacles"), paragraphs([...obstacles, ...warnings], "warning"));
}
