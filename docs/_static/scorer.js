// Sphinx gives most pages one score, and then sorts them by name. This adds a point for each word
// of the search in a page's title, and puts a guide before a lesson or the changelog.
var Scorer = {
  score: ([page, title, , , score]) => {
    const words = new URLSearchParams(location.search).get("q").toLowerCase().match(/\w{3,}/g) ?? [];
    const inTitle = words.filter(word => title.toLowerCase().includes(word)).length;
    return score + inTitle - (/^(course\/\d|changelog)/.test(page) ? 1.5 : 0);
  },
  // Sphinx's own weights, which a scorer must state.
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: {0: 15, 1: 5, 2: -5},
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
