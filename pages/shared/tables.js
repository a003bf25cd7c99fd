// The Copy and Excel buttons of a table. They act in the browser, so they cause no rerun.
window.tableTools ??= (() => {
  // Word ignores style sheets, and Excel reads 3/10 as a date unless the cell is marked as text.
  function copy(article) {
    const table = article.querySelector("table").cloneNode(true);
    const [title, note] = [table.caption?.textContent, article.querySelector("p.small")?.textContent];
    table.deleteCaption();
    const bar = table.querySelector("td.bar")?.cellIndex;
    const rows = [...table.rows];
    table.setAttribute("style", "border-collapse:collapse");
    for (const [at, row] of rows.entries()) {
      if (bar !== undefined) row.deleteCell(bar);
      const top = at === 0 ? "border-top:1px solid black;" : "";
      const bottom = at === 0 || at === rows.length - 1 ? "border-bottom:1px solid black;" : "";
      for (const cell of row.cells) {
        const side = cell.classList.contains("number") ? "right" : "left";
        cell.replaceChildren(cell.textContent);
        cell.setAttribute("style", `${top}${bottom}padding:2px 6px;text-align:${side};mso-number-format:'\\@'`);
      }
    }
    const paragraph = (text) =>
      text ? Object.assign(document.createElement("p"), { textContent: text }).outerHTML : "";
    const plain = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join("\t")).join("\n");
    const fill = (event) => {
      event.clipboardData.setData("text/html", paragraph(title) + table.outerHTML + paragraph(note));
      event.clipboardData.setData("text/plain", plain);
      event.preventDefault();
    };
    // Unlike navigator.clipboard, this also works on a server without HTTPS.
    document.addEventListener("copy", fill);
    const copied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    return copied;
  }

  function download({ workbook, file }) {
    const bytes = Uint8Array.from(atob(workbook), (character) => character.charCodeAt(0));
    const href = URL.createObjectURL(new Blob([bytes]));
    Object.assign(document.createElement("a"), { href, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  document.addEventListener("click", (event) => {
    const button = event.target.closest(".table-tools button");
    if (!button) return;
    if (button.dataset.workbook) return download(button.dataset);
    const copied = copy(button.closest(".with-tools").querySelector("article"));
    button.textContent = copied ? "Copied" : "The browser refused to copy";
    setTimeout(() => (button.textContent = "Copy"), 2500);
  });
  return true;
})();
