namespace Mq.Benchmarks.Processes;

/// <summary>A temporary folder. Every system keeps its data in one, so all use the same disk.</summary>
internal sealed class Scratch : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("mq-benchmark-").FullName;

    public string this[string name] => Path.Combine(Root, name);

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
