// Replaces the points of each panel by their Gauss rule, and moves values between targets and nodes.
import type { Shader } from '../batch.js';
import { PANEL_NODES } from './layout.js';

/** Each lane's rule takes shared memory. */
export const RULE_THREADS = 64;

/** Targets that are solved as they are count as panels of one point and one node. */
export const TARGET_PANELS = /* wgsl */ `
  const PANEL_NODES = ${PANEL_NODES};

  fn nodesPerPanel() -> i32 {
    return select(1, PANEL_NODES, u.targetPanels > 0);
  }

  fn targetsPerPanel() -> i32 {
    if (u.targetPanels == 0) { return 1; }
    return max(1, (i32(targetCount()) + u.targetPanels - 1) / u.targetPanels);
  }

  fn targetsOfPanel(panel: i32) -> Span {
    let size = targetsPerPanel();
    return Span(panel * size, min((panel + 1) * size, i32(targetCount())));
  }

  fn nodesAround(j: i32) -> Span {
    let first = j / targetsPerPanel() * nodesPerPanel();
    return Span(first, first + nodesPerPanel());
  }

  /** The weight of node k, which has mass, in the polynomial that gives target j of its panel. */
  fn lagrange(k: i32, j: i32) -> f32 {
    let nodes = nodesAround(j);
    let place = f32(j % targetsPerPanel());
    var product = 1.0;
    for (var other = nodes.first; other < nodes.end; other++) {
      if (other == k || nodeB(other) == 0) { continue; }
      product *= (place - nodePlace(other)) / (nodePlace(k) - nodePlace(other));
    }
    return product;
  }
`;

/** Unlike moments, rotations keep their accuracy in float32, on tight clusters and on ties. */
const GAUSS_RULE = /* wgsl */ `
  alias PerNode = array<f32, PANEL_NODES>;

  /** The Jacobi matrix of some points in [−1, 1]. \`squares\` has their mass, then the off-diagonal's. */
  var<private> diagonal: PerNode;
  var<private> squares: PerNode;

  /** Adds a point, and chases the bulge that it makes down the matrix (Gragg and Harrod). */
  fn addPoint(position: f32, weight: f32) {
    var bulge = weight;
    var cosine2 = 1.0;
    var sine2 = 0.0;
    var shift = 0.0;
    for (var k = 0; k < PANEL_NODES; k++) {
      let square = squares[k];
      let norm = square + bulge;
      let lastSine2 = sine2;
      squares[k] = cosine2 * norm;
      cosine2 = select(1, square / norm, norm > 1e-35);
      sine2 = select(0, bulge / norm, norm > 1e-35);
      let nextShift = sine2 * (diagonal[k] - position) - cosine2 * shift;
      diagonal[k] -= nextShift - shift;
      shift = nextShift;
      bulge = select(lastSine2 * square, shift * shift / sine2, sine2 > 1e-35);
    }
  }

  /** Positions in x and weights in y. A node of no weight stands for nothing. */
  alias Rule = array<vec2f, PANEL_NODES>;

  /** Empties the matrix into its rule, in increasing order, by shifted QL steps (Golub and Welsch). */
  fn takeRule() -> Rule {
    var off = PerNode();
    var firstRow = PerNode();
    firstRow[0] = 1;
    for (var k = 1; k < PANEL_NODES; k++) { off[k - 1] = sqrt(squares[k]); }
    var top = 0;
    for (var sweep = 0; sweep < 16 * PANEL_NODES && top < PANEL_NODES; sweep++) {
      var bottom = top;
      while (bottom < PANEL_NODES - 1 && abs(off[bottom]) > 1e-7) { bottom++; }
      if (bottom == top) {
        top++;
        continue;
      }
      let tilt = (diagonal[top + 1] - diagonal[top]) / (2 * off[top]);
      let root = select(-1.0, 1.0, tilt >= 0) * sqrt(tilt * tilt + 1);
      var along = diagonal[bottom] - diagonal[top] + off[top] / (tilt + root);
      var sine = 1.0;
      var cosine = 1.0;
      var moved = 0.0;
      for (var k = bottom - 1; k >= top; k--) {
        let across = sine * off[k];
        let kept = cosine * off[k];
        let norm = sqrt(across * across + along * along);
        off[k + 1] = norm;
        sine = select(0, across / norm, norm > 0);
        cosine = select(1, along / norm, norm > 0);
        let lower = diagonal[k + 1] - moved;
        let mixed = (diagonal[k] - lower) * sine + 2 * cosine * kept;
        moved = sine * mixed;
        diagonal[k + 1] = lower + moved;
        along = cosine * mixed - kept;
        let pair = vec2f(firstRow[k], firstRow[k + 1]);
        firstRow[k] = cosine * pair.x - sine * pair.y;
        firstRow[k + 1] = sine * pair.x + cosine * pair.y;
      }
      diagonal[top] -= moved;
      off[top] = along;
      off[bottom] = 0;
    }

    // Rounding must not change the panel's mass.
    var total = 0.0;
    for (var k = 0; k < PANEL_NODES; k++) { total += firstRow[k] * firstRow[k]; }
    var rule = Rule();
    for (var k = 0; k < PANEL_NODES; k++) {
      let share = firstRow[k] * firstRow[k] / total;
      var place = k;
      for (; place > 0 && rule[place - 1].x > diagonal[k]; place--) { rule[place] = rule[place - 1]; }
      rule[place] = vec2f(diagonal[k], select(0, share * squares[0], share > 1e-12));
    }
    diagonal = PerNode();
    squares = PerNode();
    return rule;
  }
`;

/** A team for each panel: those of the sources, and then those of the targets. */
export const RULES: Shader = {
  name: 'gaussRules',
  source: /* wgsl */ `
    ${TARGET_PANELS}
    ${GAUSS_RULE}

    var<workgroup> laneRules: array<Rule, THREADS>;

    fn sourcePanelWidth() -> f32 {
      return max(highest() - lowest(), 1e-6) / f32(u.sourcePanels);
    }

    /** Each team looks through all the sources, which needs neither a sort nor atomics. */
    fn addSources(panel: i32) {
      let start = lowest();
      let perWidth = 1 / sourcePanelWidth();
      for (var i = lane; i < u.n; i += u.lanes) {
        let place = (w(i) - start) * perWidth;
        if (clamp(i32(place), 0, u.sourcePanels - 1) != panel || a(i) <= 0) { continue; }
        // Equal weights become ones, which add up without rounding.
        addPoint(2 * (place - f32(panel)) - 1, a(i) / heaviest());
      }
    }

    fn addTargets(panel: i32) {
      let span = targetsOfPanel(panel);
      let size = f32(targetsPerPanel());
      for (var j = span.first + lane; j < span.end; j += u.lanes) {
        if (b(j) > 0) { addPoint(2 * f32(j - span.first) / size - 1, b(j)); }
      }
    }

    fn run() {
      let ofSources = part < u.sourcePanels;
      let panel = select(part - u.sourcePanels, part, ofSources);
      if (status() == VALID) {
        if (ofSources) { addSources(panel); } else { addTargets(panel); }
      }
      laneRules[seat] = takeRule();
      workgroupBarrier();
      if (lane != 0) { return; }

      // The rule of the lanes' rules is that of all their points.
      for (var k = 0; k < u.lanes * PANEL_NODES; k++) {
        let point = laneRules[seat + k / PANEL_NODES][k % PANEL_NODES];
        if (point.y > 0) { addPoint(point.x, point.y); }
      }
      var rule = takeRule();
      for (var k = 0; k < PANEL_NODES; k++) {
        let node = panel * PANEL_NODES + k;
        let fraction = (rule[k].x + 1) / 2;
        if (ofSources) {
          setRuleW(node, lowest() + (f32(panel) + fraction) * sourcePanelWidth());
          setRuleA(node, rule[k].y * heaviest());
        } else {
          let place = fraction * f32(targetsPerPanel());
          setNodePlace(node, place);
          setNodeY(node, (f32(targetsOfPanel(panel).first) + place) / max(targetCount() - 1, 1));
          setNodeB(node, rule[k].y);
        }
      }
    }`,
};

/** A team for each node. It finds what the node must carry to stand for its panel's targets. */
export const GATHER_CARRIED: Shader = {
  name: 'gatherCarried',
  source: /* wgsl */ `
    ${TARGET_PANELS}

    fn run() {
      let span = targetsOfPanel(part / PANEL_NODES);
      let hasMass = nodeB(part) > 0;
      // Measured from a value nearby, the rounding of the weights hardly counts.
      let nearby = value(clamp(span.first + i32(round(nodePlace(part))), 0, u.m - 1));
      var own = 0.0;
      for (var j = span.first + lane; hasMass && j < span.end; j += u.lanes) {
        if (b(j) > 0) { own += b(j) * (value(j) - nearby) * lagrange(part, j); }
      }
      let total = teamSum(own);
      if (lane == 0) { setNodeValue(part, select(0, nearby + total / nodeB(part), hasMass)); }
    }`,
};
