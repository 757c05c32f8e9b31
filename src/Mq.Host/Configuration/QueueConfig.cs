using Mq.Host.Sources;

namespace Mq.Host.Configuration;

/// <summary>One block under <c>mq.queues</c>.</summary>
internal sealed class QueueConfig
{
    /// <summary>Reads the block, and declares the queue in <paramref name="options"/>.</summary>
    public QueueConfig(Section section, MqOptions options)
    {
        options.Queue(section.Name, queue => ReadLimits(section, queue));
        Options = options.Queues[^1];
        Source = ReadSource(section.Child("source"));
        Consumers = [.. section.Child("consumers").Children().Select(consumer => new ConsumerConfig(consumer, this))];
    }

    public string Name => Options.Name;

    public QueueOptions Options { get; }

    public FileSource? Source { get; }

    public IReadOnlyList<ConsumerConfig> Consumers { get; }

    private static void ReadLimits(Section section, QueueOptions queue)
    {
        queue.Capacity = section.Get("capacity", Values.Count(0).Or("unbounded"), queue.Capacity);
        queue.MaxBytes = section.Get("max-bytes", Values.Size(1L << 50, "1PiB"), queue.MaxBytes);
        queue.MaxMessageSize = (int)section.Get("max-message-size", Values.Size(Limits.BatchBytes, "64MiB"), queue.MaxMessageSize);
        queue.MaxWaiting = section.Get("max-waiting", Values.Count(0), queue.MaxWaiting);
        queue.MaxDead = section.Get("max-dead", Values.Count(0), queue.MaxDead);
        queue.DedupeWindow = section.Get("dedupe-window", Values.Duration, queue.DedupeWindow);
        queue.MaxDedupeKeys = section.Get("max-dedupe-keys", Values.Count(1), queue.MaxDedupeKeys);
        queue.StrictOrder = ConsumerConfig.IsStrict(section);
    }

    private FileSource? ReadSource(Section source)
    {
        if (source.IsEmpty)
            return null;
        var encoding = source.Get("encoding", Values.Encoding);
        var flushAfter = source.Get("flush-after", Values.PositiveDuration.Or("never"));
        return new FileSource(new SourceSettings(source.Require("file", Values.File(source.Folder)), encoding, flushAfter), Options);
    }
}
