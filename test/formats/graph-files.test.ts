import {
  FormatError,
  parseGraphs,
  parseGraphsAsync,
  parseShapesAsync,
  parseTableAsync,
} from 'tfjs-ot/formats';
import { fixture, withNotes } from './fixtures.js';
import { file } from './samples.js';

/** The edges as text, such as 'a-b 0.5'. */
const edgesOf = ({ nodes, edges, weights }) =>
  edges.map((ends, k) => `${ends.map((i) => nodes[i]).join('-')} ${weights?.[k] ?? ''}`.trim());
const read = async (name, text) => (await parseGraphsAsync(file(name, text)))[0];

describe.each(['graphml', 'gexf', 'gml'])("networkx's %s", (extension) => {
  const weighted = fixture(`weighted.${extension}`);

  test('has its names, lone nodes and weights, however it is saved', async () => {
    const text = weighted.bytes.toString();
    const forWindows = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    for (const content of [text, forWindows]) {
      const graph = await read(weighted.name, content);
      expect(graph.nodes).toEqual(['a & b', 'é "q"', '𝛼', 'alone']);
      expect(edgesOf(graph)).toEqual(['a & b-é "q" 0.5', 'a & b-𝛼 1', 'é "q"-𝛼 2']);
    }
  });

  test('has no lengths if no attribute is named like one', async () => {
    const { result, notes } = await withNotes(parseShapesAsync, fixture(`years.${extension}`));
    expect(edgesOf(result[0].graph)).toEqual(['0-1', '1-2']);
    expect(notes).toMatch(/'year'/);
  });

  test('is refused wherever it is cut, and as a table', async () => {
    for (let length = 20; length < weighted.bytes.length - 2; length += 7) {
      const cut = file(weighted.name, weighted.bytes.subarray(0, length));
      await expect(parseGraphsAsync(cut)).rejects.toThrow(FormatError);
    }
    await expect(parseTableAsync(weighted)).rejects.toThrow(/where a table is needed/);
  });
});

test('GraphML with made-up ids, a default, a group and a second graph', async () => {
  const node = (id, name, inner = '') =>
    `<node id="${id}"><data key="v">${name}</data>${inner}</node>`;
  const xml = `<?xml version="1.0" encoding="ISO-8859-2"?><!-- made by hand --><graphml>
    <key id="v" for="node" attr.name="name"/>
    <key id="e" for="edge" attr.name="length"><default>3</default></key>
    <graph>${node('n0', '\xa3')}${node('n1', 'group', `<graph>${node('n1::n0', '<![CDATA[<b>]]>')}</graph>`)}
      <edge source="n0" target="n1"/><edge source="n0" target="n1::n0"><data key="e"> 2.5 </data></edge>
    </graph><graph><node id="z"/></graph></graphml>`;
  const shapes = await parseShapesAsync(file('a.xml', Buffer.from(xml, 'latin1')));
  expect(shapes.map(({ name }) => name)).toEqual(['a.xml:1', 'a.xml:2']);
  expect(edgesOf(shapes[0].graph)).toEqual(['Ł-group 3', 'Ł-<b> 2.5']);
});

test("GEXF with a length among an edge's attributes, and labels that repeat", async () => {
  const xml = `<gexf><graph><attributes class="edge"><attribute id="0" title="distance"/></attributes>
    <nodes><node id="1" label="C"/><node id="2" label="C"/></nodes>
    <edges><edge source="1" target="2"><attvalues><attvalue for="0" value="4"/></attvalues></edge></edges>
    </graph></gexf>`;
  expect(edgesOf(await read('a.gexf', xml))).toEqual(['1-2 4']);
});

test('GML with comments, nested lists and a string of two lines', () => {
  const gml = `Creator "a [b]" # comment\ngraph\n[ node [ id 1 label "a\nb" graphics [ id 9 ] ]
    node [id 2 label "#c"] edge [source 1 target 2 graphics [ weight 9 ] cost 1.5E1 ] ]`;
  expect(edgesOf(parseGraphs(file('a.gml', gml))[0])).toEqual(['a b-#c 15']);
});

test.each([
  ['A pp B C\nD\n', ['A', 'B', 'C', 'D'], ['A-B', 'A-C']],
  ['lone node\nA 1\tbinds to\tB 2\t\n', ['lone node', 'A 1', 'B 2'], ['A 1-B 2']],
  ['PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B\tSOURCE\nA\tpp\tB\tKEGG\n', ['A', 'B'], ['A-B']],
])('SIF %j', (text, nodes, edges) => {
  const [graph] = parseGraphs(file('a.sif', text));
  expect([graph.nodes, edgesOf(graph)]).toEqual([nodes, edges]);
});

test.each([
  ['a.sif', 'A pp B\nB pp\n', /line 2: the interaction of 'B' lacks an end/],
  ['a.gml', 'graph [\nedge [ source 1 ] ]', /line 2: edge 1 lacks an end/],
  [
    'a.gml',
    'graph [ edge [ source 1 target 2 weight 1 ] edge [ source 2 target 3 weight NAN ] ]',
    /from '2' to '3' has 'NAN'/,
  ],
  ['a.graphml', '<graphml><graph><hyperedge/></graph></graphml>', /hyperedges/],
  ['a.graphml', '<graphml><graph></node></graphml>', /its XML is broken/],
])('%s is refused (%#)', async (name, text, message) => {
  await expect(read(name, text)).rejects.toThrow(message);
});
