apiVersion: baton.dev/v1alpha1
kind: Library
metadata:
  name: sales
spec:
  services:
    sales_report:
      description: Sums a table of orders by region, and lists the largest.
      params:
        table: { type: file, description: "A CSV with the columns order, region and amount." }
        rows: { type: integer, default: 75, description: Rows in each part. }
      returns: [report]
      chain:
        - service: split
        - parallel:
            - chain:
                - service: add_up
                  forEach: { item: part, in: "@parts" }
            - chain:
                - service: rank
                  forEach: { item: part, in: "@parts" }
        - service: write_report
    split:
      description: Cuts a table of orders into parts, with the amount in front.
      params:
        table: { type: file }
        rows: { type: integer }
      results:
        parts: { type: array, items: file }
      cache: {}
      script:
        language: python
        source: |
          import csv, itertools, tempfile

          def main(table, rows):
              folder, parts = tempfile.mkdtemp(), []
              with open(table, newline="", encoding="utf-8-sig") as source:
                  orders = csv.DictReader(source)
                  while batch := list(itertools.islice(orders, rows)):
                      parts.append(f"{folder}/part-{len(parts)}.csv")
                      with open(parts[-1], "w", newline="", encoding="utf-8") as part:
                          csv.writer(part).writerows([o["amount"], o["region"], o["order"]] for o in batch)
              return {"parts": parts}
    add_up:
      params:
        part: { type: file }
      results:
        cents: { type: object }
      cache: {}
      script:
        language: python
        source: |
          import collections, csv, decimal

          def main(part):
              cents = collections.Counter()
              with open(part, newline="", encoding="utf-8") as source:
                  for amount, region, _ in csv.reader(source):
                      cents[region] += round(decimal.Decimal(amount) * 100)
              return {"cents": cents}
    rank:
      params:
        part: { type: file, path: /in/part.csv }
      results:
        ranked: { type: file, path: /out/ranked.csv }
      cache: {}
      container:
        image: busybox:1.37
        command: [sort, -rn, -o, /out/ranked.csv, /in/part.csv]
    write_report:
      params:
        cents: { type: array }
        ranked: { type: array, items: file }
      results:
        report: { type: file }
      cache: {}
      script:
        language: python
        source: |
          import collections, csv, itertools, pathlib, tempfile

          def main(cents, ranked):
              totals, leaders = collections.Counter(), []
              for sums, part in zip(cents, ranked):
                  totals.update(sums)
                  with open(part, newline="", encoding="utf-8") as source:
                      leaders += itertools.islice(csv.reader(source), 3)
              leaders.sort(key=lambda row: float(row[0]), reverse=True)
              lines = ["Sales by region"]
              lines += [f"  {region:<8}{total / 100:>10.2f}" for region, total in totals.most_common()]
              lines += ["Largest orders"]
              lines += [f"  {order:<8}{amount:>10}  {region}" for amount, region, order in leaders[:3]]
              report = pathlib.Path(tempfile.mkdtemp(), "report.txt")
              report.write_text("\n".join(lines) + "\n", encoding="utf-8")
              return {"report": report}
