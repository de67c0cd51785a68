// What tells the built-in landscapes apart.

export interface Scene {
  seed: number;
  /** From the top of the picture down to the horizon. */
  sky: string[];
  /** Its place is in shares of the width and height. */
  sun: { x: number; y: number; color: string };
  cloud: string;
  mist: string;
  /** From the farthest ridge to the nearest. */
  ridges: string[];
  trees: string[];
  water: string;
}

export const SCENES = {
  'Grey morning': {
    seed: 11,
    sky: ['#6f8ba6', '#a9bccb', '#e3e6e2'],
    sun: { x: 0.68, y: 0.24, color: '#fbfaf2' },
    cloud: '#eef1f3',
    mist: '#d3dcdd',
    ridges: ['#8fa2b5', '#647f92', '#3f6260', '#2a4533'],
    trees: ['#16281f', '#223a28', '#33502f', '#4a6338'],
    water: '#2c4656',
  },
  Sunset: {
    seed: 5,
    sky: ['#35276b', '#a8447f', '#f5794f', '#ffd27a'],
    sun: { x: 0.36, y: 0.33, color: '#fff3c4' },
    cloud: '#ffa98a',
    mist: '#ffad6e',
    ridges: ['#cf5c6b', '#8f3568', '#54225a', '#2b1440'],
    trees: ['#140a26', '#1f0f33', '#2e1440'],
    water: '#2a1a55',
  },
  Autumn: {
    seed: 23,
    sky: ['#1f7f96', '#7cc3c2', '#fbeec6'],
    sun: { x: 0.22, y: 0.2, color: '#fffbe6' },
    cloud: '#fff4dc',
    mist: '#f6dfa8',
    ridges: ['#7fa5a0', '#c49a4e', '#b85f22', '#6e2a14'],
    trees: ['#3d160d', '#8c2a12', '#cf5a16', '#e8a020'],
    water: '#0d4350',
  },
  Moonlight: {
    seed: 42,
    sky: ['#050a24', '#10306b', '#2c8fa3', '#9be8c8'],
    sun: { x: 0.76, y: 0.17, color: '#e9f7ff' },
    cloud: '#5d8fd0',
    mist: '#56b8b8',
    ridges: ['#245c8c', '#173d70', '#0d2450', '#071230'],
    trees: ['#02050f', '#040b1e', '#08162e'],
    water: '#030a22',
  },
} satisfies Record<string, Scene>;

export type SceneName = keyof typeof SCENES;
