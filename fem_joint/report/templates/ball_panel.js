// Shows the card of the ball that is chosen on the map. Text reaches the page only as text, never as markup.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const [panel, map, list, cursor] = ["ball-card", "map-balls", "ball-list", "map-cursor"].map(byId);
  const circles = new Map([...map.children].map((circle) => [circle.dataset.ball, circle]));

  // Shortest life first. The fields are those of BallCard, in ball_cards.py.
  const ranked = JSON.parse(byId("ball-cards").textContent).map(
    ([name, states, facts, voids, voidPath, xrayTransform], rank) => {
      const circle = circles.get(name);
      const [x, y] = [circle.cx.baseVal.value, circle.cy.baseVal.value];
      return { name, states, facts, voids, voidPath, xrayTransform, rank, circle, x, y };
    },
  );
  const balls = new Map(ranked.map((ball) => [ball.name, ball]));
  const critical = ranked.find((ball) => ball.states.includes("critical"));
  let chosen = critical;

  function fillCard(ball) {
    byId("card-name").textContent = ball.name;
    for (const element of panel.querySelectorAll("[data-if]")) {
      element.toggleAttribute("hidden", !ball.states.includes(element.dataset.if));
    }
    for (const path of panel.querySelectorAll("[data-voids]")) path.setAttribute("d", ball.voidPath);
    byId("card-xray")?.setAttribute("transform", ball.xrayTransform);
    ball.facts.forEach((fact, index) => {
      const row = byId("card-facts").rows[index];
      row.hidden = !fact;
      row.cells[1].textContent = fact;
    });
    byId("card-voids").replaceChildren();
    for (const cells of ball.voids) {
      const row = byId("card-voids").insertRow();
      for (const cell of cells) row.insertCell().textContent = cell;
    }
  }

  // Only the chosen ball is a tab stop, so that Tab passes the map in one step.
  function markChosen(circle, isChosen) {
    circle.setAttribute("tabindex", isChosen ? 0 : -1);
    circle.setAttribute("aria-selected", isChosen);
  }

  function choose(ball) {
    markChosen(chosen.circle, false);
    markChosen(ball.circle, true);
    chosen = ball;
    cursor.setAttribute("transform", `translate(${ball.x} ${ball.y})`);
    list.value = ball.name;
    fillCard(ball);
  }

  // The nearest ball in a direction. One in the same line wins, even across the gap of a perimeter array.
  function neighbour(towardX, towardY) {
    const lineWidth = chosen.circle.r.baseVal.value;
    let [nearest, least] = [chosen, Infinity];
    for (const ball of ranked) {
      const [dx, dy] = [ball.x - chosen.x, ball.y - chosen.y];
      const [ahead, aside] = [dx * towardX + dy * towardY, Math.abs(dx * towardY - dy * towardX)];
      const cost = aside < lineWidth ? ahead : 1e6 + ahead + 2 * aside;
      if (ahead > lineWidth / 2 && cost < least) [nearest, least] = [ball, cost];
    }
    return nearest;
  }

  const moves = new Map([
    ["ArrowLeft", () => neighbour(-1, 0)],
    ["ArrowRight", () => neighbour(1, 0)],
    ["ArrowUp", () => neighbour(0, -1)],
    ["ArrowDown", () => neighbour(0, 1)],
    ["PageUp", () => ranked[chosen.rank - 1] ?? chosen],
    ["PageDown", () => ranked[chosen.rank + 1] ?? chosen],
    ["Home", () => critical],
    ["Enter", () => chosen],
    [" ", () => chosen],
  ]);

  function chooseAndFocus(ball) {
    choose(ball);
    ball.circle.focus();
  }

  map.addEventListener("click", (event) => chooseAndFocus(balls.get(event.target.dataset.ball)));
  // An SVG element with a focus listener becomes a tab stop itself, so the document listens.
  document.addEventListener("focusin", (event) => {
    if (event.target.parentNode === map) choose(balls.get(event.target.dataset.ball));
  });
  map.addEventListener("keydown", (event) => {
    if (!moves.has(event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    chooseAndFocus(moves.get(event.key)());
  });
  list.addEventListener("change", () => choose(balls.get(list.value)));

  map.setAttribute("role", "listbox");
  for (const [name, circle] of circles) {
    circle.setAttribute("role", "option");
    markChosen(circle, false);
    list.add(new Option(name, name));
  }
  for (const cell of document.querySelectorAll(".joints td:first-child")) {
    const ball = balls.get(cell.textContent);
    const button = Object.assign(document.createElement("button"), { textContent: ball.name });
    button.addEventListener("click", () => {
      chooseAndFocus(ball);
      panel.scrollIntoView({ block: "nearest" });
    });
    cell.replaceChildren(button);
  }
  for (const element of document.querySelectorAll("[data-needs-script]")) element.hidden = false;
  cursor.removeAttribute("display");
  choose(critical);
})();
