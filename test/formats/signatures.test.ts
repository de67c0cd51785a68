import { parseGraphs, parseMesh, parseShapesAsync, parseTable } from 'tfjs-ot/formats';
import { file } from './samples.js';

test.each([
  ['a.xls', '\xd0\xcf\x11\xe0\xa1\xb1', 'an old Excel workbook (.xls)'],
  ['a.ods', 'PK\x03\x04....mimetypeapplication/vnd.oasis.opendocument', 'an OpenDocument workbook'],
  ['a.xlsb', 'PK\x03\x04....[Content_Types].xml', 'a binary Excel workbook'],
  ['a.fbx', 'Kaydara FBX Binary  \0', 'an FBX scene'],
  ['a.fbx', '; FBX 7.4.0 project file\n', 'an FBX scene'],
  ['a.las', `LASF${'\0'.repeat(20)}\x01\x02`, 'a LAS or LAZ point cloud'],
  ['a.pcd', '# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\n', 'a PCD point cloud'],
  ['a.vtk', '# vtk DataFile Version 3.0\n', 'a VTK file'],
  ['a.vtp', '<?xml version="1.0"?>\n<VTKFile type="PolyData">', 'a VTK file'],
  ['a.dot', '// made\nstrict digraph "G" {\na -> b\n}\n', 'a Graphviz DOT file'],
  ['a.net', '*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', 'a Pajek network'],
  ['a.json', '{"nodes": [], "links": []}\n', 'a JSON file'],
  ['a.json', '[[1, 2],\n [3, 4]]', 'a JSON file'],
  ['a.csv', '\n<!DOCTYPE html>\n<html><body>404', 'an HTML page'],
  ['a.obj', '<!-- log in --><html lang="en">', 'an HTML page'],
  ['a.gml', '<?xml version="1.0"?><gml:Polygon>', 'XML, and neither GraphML nor GEXF'],
  ['a.pdf', '%PDF-1.7\n', 'a PDF document'],
  ['a.png', '\x89PNG\r\n', 'a PNG image'],
  ['a.jpg', '\xff\xd8\xff\xe0', 'a JPEG image'],
  ['a.tif', 'II*\0\x08\0\0\0', 'a TIFF image'],
  ['a.bin', 'glTF\x02\0\0\0', 'a GLB mesh'],
])('%s is named (%#)', async (name, content, what) => {
  const parsed = parseShapesAsync(file(name, Buffer.from(content, 'latin1')));
  await expect(parsed).rejects.toThrow(`${name}: this is ${what}`);
});

test('a synchronous parser names the one to use, if there is one', () => {
  const graph = file('a.xml', '<graphml></graphml>');
  expect(() => parseGraphs(graph)).toThrow(/GraphML file.*Use parseGraphsAsync/);
  expect(() => parseMesh(graph)).toThrow(/GraphML file, where a mesh is needed/);
});

test.each([
  ['a.csv', '{"run": 7}\n'],
  ['a.csv', '[Data]\n'],
  ['a.csv', 'graph of counts\n'],
  ['a.xlsx', ''],
  ['a.json', ''],
])('a table in %s under %j is still a table', (name, title) => {
  expect(parseTable(file(name, `${title}gene,a,b\nx,1,2\ny,3,4\n`)).shape).toEqual([2, 2]);
});
