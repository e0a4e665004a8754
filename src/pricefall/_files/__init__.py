"""Files in and out.

Reading is one pipeline, put together in `reading`:

- bytes: `source` opens and decodes, and `unpacking` measures and unpacks;
- table: `delimited`, `aligned`, `workbook`, `documents` and `arrays` give a `table.Table`, which
  `grid` frees from titles and empty rows;
- market: `wide` or `long` builds it from `columns`, `labels` and `numbers`; `totals` checks it.

`amounts` reads side files, and `saved` the results that `results` lays out.
`writing` saves any result. Nothing is imported here, so that writing does not wait for Polars.
"""
