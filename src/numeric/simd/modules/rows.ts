export * from '../rows';
