// Stands in for the theme's search worker, which a page opened from a file may not start.
// It ranks as `aerolex search` does: see registry/search.py.
(() => {
  const [SETUP, READY, QUERY, RESULT] = [0, 1, 2, 3]; // the theme's message types

  function words(text, rules) {
    let plain = text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
    for (const [spelling, common] of rules.spellings) plain = plain.replaceAll(spelling, common);
    const found = plain.match(/(?:\d\.(?=\d)|\d'+|[\p{L}\p{N}])+/gu) ?? [];
    return found.filter((word) => !rules.stop.includes(word));
  }

  function score(doc, wanted, rules) {
    let total = doc.names.includes(wanted.join(" ")) ? rules.whole : 0;
    for (const word of wanted) {
      const start = /\d$/.test(word) ? `${word}.` : word;
      let best = 0;
      for (const [known, weight] of Object.entries(doc.weights)) {
        best = Math.max(best, known === word ? 2 * weight : known.startsWith(start) ? weight : 0);
      }
      if (!best) return 0;
      total += best;
    }
    return total;
  }

  function search({ config, docs }, query) {
    const wanted = words(query, config);
    return (wanted.length ? docs : [])
      .map((doc) => ({ ...doc, score: score(doc, wanted, config), terms: {} }))
      .filter((doc) => doc.score)
      .sort((a, b) => b.score - a.score)
      .map((doc) => [doc]);
  }

  window.Worker = class extends EventTarget {
    postMessage({ type, data }) {
      let reply = { type: READY };
      if (type === SETUP) this.index = data;
      else if (type === QUERY) reply = { type: RESULT, data: { items: search(this.index, data) } };
      else return;
      setTimeout(() => this.dispatchEvent(new MessageEvent("message", { data: reply })));
    }
  };
})();
