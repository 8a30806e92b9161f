[assembly: AssemblyFixture(typeof(OneComputeThread))]
