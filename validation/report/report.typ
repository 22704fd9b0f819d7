// Lays out document.json. Strings from it are shown as text; only formulas are evaluated.
#let doc = json("document.json")
#set document(title: doc.title)
#set page(paper: "a4", margin: (x: 2cm, y: 1.9cm), numbering: "1 / 1")
#set text(font: ("Libertinus Serif", "New Computer Modern Math", "DejaVu Sans Mono"), size: 10pt)
#set par(justify: true, spacing: 0.85em, leading: 0.55em)
#show heading.where(level: 1): set text(size: 14pt)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading: set block(above: 1.5em, below: 0.7em)
#show "bit/s/Hz": box
#show link: set text(fill: rgb("#0b5c94"))

#let badge(status, words) = box(text(fill: rgb(doc.colours.at(status)), weight: "bold", words))
#let linked(item) = if "link" in item { link(label(item.link), item.text) } else { item.text }
#let lead(item) = if item.lead != "" { strong(item.lead) + " " + linked(item) } else { item.text }
#let cell(item) = {
  if "badge" in item { badge(item.badge, item.text) }
  else if "link" in item { linked(item) }
  else if "parts" in item { item.parts.map(linked).join(", ") }
  else if item.text.clusters().len() < 17 { item.text.replace(" ", "\u{a0}") }
  else { item.text }
}

#let ruled(columns, names, cells, inset: 2.8pt) = table(
  columns: columns,
  inset: (left: 0pt, right: 9pt, y: inset),
  stroke: (x, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + luma(205) }),
  table.header(..names.map(name => table.cell(align: bottom, strong(name)))),
  ..cells,
)

#let show-table(item) = {
  set text(size: 8.7pt)
  set par(justify: false)
  // A heading can wrap, so only its longest word counts in full.
  let lengths = range(item.columns.len()).map(i => calc.max(
    ..item.columns.at(i).split(" ").map(word => word.clusters().len() + 2),
    calc.ceil(item.columns.at(i).clusters().len() / 2),
    ..item.rows.map(row => row.at(i).text.clusters().len()),
  ) + 3)
  // Columns share the page's width by their lengths; if that is too tight, the longest one wraps.
  let longest = calc.max(..lengths)
  let columns = lengths.map(n => {
    if lengths.sum() < 115 { n * 1fr } else if n == longest and n > 40 { 1fr } else { auto }
  })
  if "shares" in item { columns = item.shares.map(share => share * 1fr) }
  block(breakable: item.rows.len() > 25, width: 100%, {
    if item.caption != "" { block(sticky: true, below: 0.5em, emph(item.caption)) }
    ruled(columns, item.columns, item.rows.flatten().map(cell))
  })
}

// Up to six panels fit a page, and stay with their caption. More are parted by rows.
#let show-figure(item) = block(breakable: item.panels.len() > 6, width: 100%, {
  let per-row = if item.panels.len() == 3 { 3 } else { 2 }
  let rows = item.panels.chunks(per-row)
  for row in rows {
    block(sticky: row == rows.last(), width: 100%, below: 0.4em, align(center, grid(
      columns: row.len() * (if per-row == 3 { 5.6cm } else { 7.6cm },),
      column-gutter: 0.1cm,
      ..row.map(panel => image(panel.file + ".svg", width: 100%)),
    )))
  }
  text(size: 8.7pt, strong("Figure " + str(item.number) + ".") + " " + item.caption)
})

#let inline(source) = box(math.equation(eval(source, mode: "math")))

#let show-changes(item) = block(breakable: false, {
  set text(size: 9pt)
  set par(justify: false)
  let rows = item.entries.map(entry => (entry.text, ..entry.sources.map(inline)))
  ruled((2.3cm, 1fr, 1fr), ("Place", "Printed", "Corrected"), rows.flatten(), inset: 5pt)
})

#let show-steps(item) = {
  set text(size: 9.3pt)
  set par(justify: false, leading: 0.9em)
  enum(spacing: 1.3em, ..item.entries.map(entry => entry.text + h(0.8em) + inline(entry.sources.first())))
}

#block(below: 1em, par(justify: false, text(size: 16pt, weight: "bold", doc.title)))

#for (item, next) in doc.blocks.zip(doc.blocks.slice(1) + ((type: none),)) {
  if item.type == "heading" {
    let title = heading(level: item.level, {
      item.text
      if item.badge != "" { h(1fr); text(size: 10pt, badge(item.badge, item.badge)) }
    })
    if item.anchor != "" [#title#label(item.anchor)] else { title }
  } else if item.type == "text" {
    let opens = "opens" in item or item.text == "" or item.lead.starts-with(regex("Question|Claim|Found|Correction|Rule"))
    block(sticky: opens or next.type in ("formula", "code", "changes", "table", "figure", "list"), width: 100%, par(lead(item)))
  } else if item.type == "list" {
    block(sticky: next.type == "table", list(spacing: 0.7em, ..item.entries.map(lead)))
  } else if item.type == "formula" {
    block(sticky: true, width: 100%, math.equation(block: true, eval(item.source, mode: "math")))
  } else if item.type == "changes" {
    show-changes(item)
  } else if item.type == "steps" {
    show-steps(item)
  } else if item.type == "contents" {
    outline(depth: 1)
  } else if item.type == "code" {
    block(fill: luma(244), inset: 4pt, radius: 2pt, width: 100%, breakable: false, sticky: next.at("lead", default: "") == "Output:", {
      set par(justify: false)
      text(size: 9.3pt, raw(item.text, block: true))
    })
  } else if item.type == "table" {
    block(sticky: next.type == "code" and item.rows.len() <= 25, width: 100%, show-table(item))
  } else if item.type == "figure" {
    block(sticky: next.type == "code" and item.panels.len() <= 6, width: 100%, show-figure(item))
  } else if item.type == "break" {
    pagebreak(weak: true)
  }
}
