format: jb-book
root: book/00-preface
parts:
  - caption: The problem
    numbered: 2
    chapters:
      - file: book/01-successive-events
      - file: book/02-kaplan-meier
      - file: book/03-dependent-censoring
  - caption: Parallel times
    numbered: 2
    chapters:
      - file: book/04-dabrowska
      - file: book/05-plane-relatives
  - caption: Successive times
    numbered: 2
    chapters:
      - file: book/06-visser
      - file: book/07-lin-sun-ying
      - file: book/08-wang-wells
      - file: book/09-gomez-serrat
      - file: book/10-schaubel-cai
  - caption: Inference
    numbered: 2
    chapters:
      - file: book/11-influence-bootstrap
      - file: book/12-comparing-groups
      - file: book/13-more-events
  - caption: In practice
    numbered: 2
    chapters:
      - file: book/14-simulations
      - file: book/15-ties-competing
      - file: book/16-your-data
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/datasets
      - file: book/reference/api
      - file: book/reference/published
      - file: book/reference/performance
      - file: book/reference/from-r
      - file: book/reference/contributing
      - file: book/reference/bibliography
