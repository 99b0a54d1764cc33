-- SPDX-License-Identifier: GPL-2.0-or-later
-- A pandoc filter that gives a Markdown reference page the shape of a man page.
--
-- The page begins with its title and a block of code, which becomes the synopsis.
-- Tables are too wide for a terminal, so each row becomes a tagged paragraph. The
-- table's header is then lost for its first and last columns: write those so that
-- they can be read without it.

local MAN_PAGES = { ["srpctl.md"] = "srpctl(8)", ["policy.md"] = "srp-policy(5)" }

-- What roff would otherwise obey, or set as a character that cannot be pasted.
local ESCAPES = {
  ["\\"] = "\\e", ["-"] = "\\-", ["'"] = "\\(aq", ["`"] = "\\(ga", ["^"] = "\\(ha", ["~"] = "\\(ti",
}

local function literal(text)
  return (text:gsub(".", ESCAPES))
end

local function roff(text)
  return pandoc.RawInline("man", text)
end

-- The first cell. If it is a list of names in code, they get a line each.
local function tag(cell)
  local inlines = cell[1].content
  if inlines[1].t ~= "Code" then
    return inlines
  end
  for i = 2, #inlines - 2 do
    if inlines[i].text == "," and inlines[i + 2].t == "Code" then
      inlines[i], inlines[i + 1] = roff("\n.TQ\n"), roff("")
    end
  end
  return inlines
end

local function sentence(inlines)
  if not pandoc.utils.stringify(inlines):match("%.$") then
    inlines:insert(pandoc.Str("."))
  end
  return inlines
end

-- The last cell, and then "Header: cell." for each of those in the middle.
local function description(row, headers)
  local inlines = sentence(row[#row][1].content)
  for i = 2, #row - 1 do
    if row[i][1] then
      inlines:extend({ pandoc.SoftBreak(), pandoc.Str(pandoc.utils.stringify(headers[i]) .. ": ") })
      inlines:extend(sentence(row[i][1].content))
    end
  end
  return { pandoc.Plain(inlines) }
end

local function tagged_paragraphs(element)
  local simple = pandoc.utils.to_simple_table(element)
  return pandoc.DefinitionList(pandoc.List(simple.rows):map(function(row)
    return { tag(row[1]), { description(row, simple.headers) } }
  end))
end

-- A link to another page names that page. One within the page is only its text.
local function reference(link)
  local file = link.target:match("^[^#]*")
  local name = MAN_PAGES[file] or file
  if name == "" or name == pandoc.utils.stringify(link.content) then
    return link.content
  end
  return link.content .. { pandoc.Space(), pandoc.Str("(see " .. name .. ")") }
end

-- pandoc would ask for a constant-width font, of which groff warns on a terminal.
local function bold(code)
  return roff("\\fB" .. literal(code.text) .. "\\fR")
end

local function lines(block)
  return ".EX\n\\&" .. literal(block.text):gsub("\n", "\n\\&") .. "\n.EE"
end

local function example(block)
  return pandoc.RawBlock("man", '.IP "" 4\n' .. lines(block))
end

local function heading(header)
  if header.level == 2 then
    return pandoc.Header(1, pandoc.utils.stringify(header):upper())
  end
  return pandoc.Header(2, header.content)
end

local function opening(document)
  local blocks = document.blocks:filter(function(block) return block.t ~= "RawBlock" end)
  assert(blocks[1].t == "Header" and blocks[2].t == "CodeBlock",
         "the page must begin with its title and its synopsis")
  blocks[1] = pandoc.Header(2, "Synopsis")
  blocks[2] = pandoc.RawBlock("man", lines(blocks[2]))
  blocks:insert(3, pandoc.Header(2, "Description"))
  return pandoc.Pandoc(blocks)
end

-- A heading begins a paragraph by itself, and mandoc warns of a second beginning.
local function first_paragraphs(blocks)
  for i = 2, #blocks do
    if blocks[i].t == "Para" and blocks[i - 1].t == "Header" then
      blocks[i] = pandoc.Plain(blocks[i].content)
    end
  end
  return blocks
end

return {
  { Pandoc = opening },
  { Table = tagged_paragraphs, Link = reference, Header = heading },
  { Code = bold, CodeBlock = example, Blocks = first_paragraphs },
}
