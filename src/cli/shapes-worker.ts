export { buildSpaces } from './shapes/space.js';
