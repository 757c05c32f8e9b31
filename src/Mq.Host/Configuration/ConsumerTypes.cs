using Mq.Host.Consumers;
using Mq.Host.Consumers.Exec;

namespace Mq.Host.Configuration;

/// <summary>
/// The values of a consumer's <c>type</c>. Each reads its own keys and adds the consumer to its queue.
/// </summary>
internal static class ConsumerTypes
{
    private static readonly OrderedDictionary<string, DeclareConsumer> Types = new()
    {
        ["log"] = DeclareLog,
        ["file"] = DeclareFile,
        ["exec"] = DeclareExec,
        ["webhook"] = DeclareWebhook,
        ["pull"] = DeclarePull,
        ["signal"] = DeclareSignal,
    };

    private static readonly ValueKind<string[]> Command = Values.Texts.Where(
        "a list of the program and its arguments, such as [\"./job.sh\", \"--fast\"]",
        list => list.Length > 0 && list[0].Length > 0
    );

    /// <param name="section">The consumer's block.</param>
    /// <param name="queue">The queue to add the consumer to.</param>
    /// <param name="configure">Applies the keys that all types of consumer have.</param>
    private delegate void DeclareConsumer(Section section, QueueConfig queue, Action<ConsumerOptions> configure);

    /// <summary>Reads the block, and declares the consumer in <paramref name="queue"/>.</summary>
    public static ConsumerKeys Declare(Section section, QueueConfig queue)
    {
        var type = section.Require("type", Values.OneOf([.. Types.Keys]));
        var keys = new ConsumerKeys(section, type);
        var declare = Types[type];
        declare(section, queue, keys.Apply);
        return keys;
    }

    private static void DeclareLog(Section section, QueueConfig queue, Action<ConsumerOptions> configure)
    {
        var consumer = new LogConsumer(queue.Name, Console.Out);
        queue.Options.Consumer(section.Name, consumer.Handle, configure);
    }

    private static void DeclareFile(Section section, QueueConfig queue, Action<ConsumerOptions> configure)
    {
        var path = section.Require("path", Values.File(section.Folder));
        if (queue.Source?.Reads(path) == true)
            throw section.Error("path", "is also this queue's source.file, so every message would come back for ever.");
        var consumer = new FileConsumer(path);
        queue.Options.BatchConsumer(section.Name, FileConsumer.BatchSize, consumer.HandleAsync, configure);
    }

    private static void DeclareExec(Section section, QueueConfig queue, Action<ConsumerOptions> configure)
    {
        var command = section.Require("command", Command);
        var consumer = new ExecConsumer(command, section.Folder, queue.DataDir);
        queue.Options.Consumer(section.Name, consumer.HandleAsync, configure);
    }

    private static void DeclareWebhook(Section section, QueueConfig queue, Action<ConsumerOptions> configure)
    {
        var consumer = WebhookKeys.Read(section, queue.Name);
        queue.Options.Consumer(section.Name, consumer.HandleAsync, options =>
        {
            // The default breaker is set first, so that the consumer's own keys replace it.
            configure(options.Breaker(onlyOutages: true));
        });
    }

    private static void DeclarePull(Section section, QueueConfig queue, Action<ConsumerOptions> configure) =>
        queue.Options.PullConsumer(section.Name, configure);

    private static void DeclareSignal(Section section, QueueConfig queue, Action<ConsumerOptions> configure) =>
        queue.Options.SignalConsumer(section.Name, configure);
}
