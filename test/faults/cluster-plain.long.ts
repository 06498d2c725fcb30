import { testCluster } from './long.js';

testCluster('plain');
