export { layOut } from '../short-slices/workspace';
export { solve } from '../short-slices/forward';
export { differentiate } from '../short-slices/backward';
