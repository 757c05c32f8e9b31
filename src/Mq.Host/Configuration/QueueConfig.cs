using Mq.Host.Sources;

namespace Mq.Host.Configuration;

/// <summary>One block under <c>mq.queues</c>.</summary>
internal sealed class QueueConfig
{
    /// <summary>Reads the block, and declares the queue in <paramref name="options"/>.</summary>
    public QueueConfig(Section section, MqOptions options, string? dataDir)
    {
        DataDir = dataDir;
        options.Queue(section.Name, queue => QueueKeys.Read(section, queue));
        Options = options.Queues[^1];
        Source = ReadSource(section.Child("source"));
        Options.HasSource = Source is not null;
        var consumers = section.Child("consumers").Children();
        Consumers = [.. consumers.Select(consumer => ConsumerTypes.Declare(consumer, this))];
    }

    public string Name => Options.Name;

    public QueueOptions Options { get; }

    /// <summary>The host's data folder; null for the memory store.</summary>
    public string? DataDir { get; }

    public FileSource? Source { get; }

    public IReadOnlyList<ConsumerKeys> Consumers { get; }

    private FileSource? ReadSource(Section source)
    {
        if (source.IsEmpty)
            return null;
        var encoding = source.Get("encoding", HostValues.Encoding);
        var flushAfter = source.Get("flush-after", Values.PositiveDuration.Or("never"));
        var path = source.Require("file", Values.File(source.Folder));
        return new FileSource(new SourceSettings(path, encoding, flushAfter), Options);
    }
}
