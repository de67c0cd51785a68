export { layOut } from '../short-slices/workspace';
export { solve } from '../short-slices/forward';
export { differentiate, differentiateLast } from '../short-slices/backward';
