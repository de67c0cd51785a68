import { fixture } from '../formats/fixtures.js';
import { glb, gltf, square } from '../formats/gltf-samples.js';
import { scratch } from '../support/scratch.js';
import { expectRefusal, parseCsv, run } from './run.js';

test('a folder of graphs and meshes, on worker threads', () => {
  const folder = scratch({
    'in/a.graphml': fixture('years.graphml').bytes,
    'in/b.gexf': fixture('years.gexf').bytes,
    'in/c.gml': fixture('years.gml').bytes,
    'in/d.sif': 'A\tpp\tB\nB\tpp\tC\n',
    'in/e.edges': 'a b\nb c\n',
    'in/f.glb': glb(square()).bytes,
    'in/g.gltf': gltf(square(), 'g.bin').bytes,
    'in/g.bin': square().buffer,
    'in/h.obj': 'v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3\nf 1 3 4\n',
  });
  const [, ...rows] = parseCsv(run(folder, 'compare in --threads 2').stdout);
  const alike = (row) => rows[row].slice(1).map((distance) => Number(distance < 1e-9));
  expect(alike(0)).toEqual([1, 1, 1, 1, 1, 0, 0, 0]);
  expect(alike(7)).toEqual([0, 0, 0, 0, 0, 1, 1, 1]);
});

test('--layer and --sheet, and the note that leads to them', () => {
  const folder = scratch({
    'cells.h5ad.gz': fixture('scaled.h5ad.gz').bytes,
    'book.xlsx': fixture('book.xlsx').bytes,
    'cells.zarr/.zgroup': '{}',
  });
  const fit = (input) =>
    run(folder, `factorize ${input} --model nmf --rank 1 --epochs 2 -f -o out`);
  expect(fit('cells.h5ad.gz').stderr).toMatch(/scaled.*set --layer to 'raw'.*error: /s);
  expect(fit('cells.h5ad.gz --layer raw').status).toBe(0);
  expectRefusal(fit('book.xlsx --sheet Nope'), 1, /no sheet 'Nope'. Set --sheet to one of/);
  expectRefusal(fit('cells.zarr'), 1, /this is a Zarr store/);
});
