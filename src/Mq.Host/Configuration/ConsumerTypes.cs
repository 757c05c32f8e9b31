using Mq.Host.Consumers;
using Mq.Host.Consumers.Exec;

namespace Mq.Host.Configuration;

/// <summary>The values of a consumer's <c>type</c>. Each reads its own keys and adds the consumer to its queue.</summary>
internal static class ConsumerTypes
{
    private static readonly OrderedDictionary<string, Action<Section, QueueConfig, Action<ConsumerOptions>>> Types =
        new()
        {
            ["log"] = Log,
            ["file"] = File,
            ["exec"] = Exec,
            ["webhook"] = Webhook,
            ["pull"] = (section, queue, configure) => queue.Options.PullConsumer(section.Name, configure),
        };

    /// <summary>Reads the block, and declares the consumer in <paramref name="queue"/>.</summary>
    public static ConsumerKeys Declare(Section section, QueueConfig queue)
    {
        var type = section.Require("type", Values.OneOf([.. Types.Keys]));
        var keys = new ConsumerKeys(section, type);
        Types[type](section, queue, keys.Apply);
        return keys;
    }

    private static void Log(Section section, QueueConfig queue, Action<ConsumerOptions> configure) =>
        queue.Options.Consumer(section.Name, new LogConsumer(queue.Name, Console.Out).Handle, configure);

    // The breaker comes first, so that the consumer's own keys replace it.
    private static void Webhook(Section section, QueueConfig queue, Action<ConsumerOptions> configure) =>
        queue.Options.Consumer(section.Name, WebhookKeys.Read(section, queue.Name).HandleAsync, options =>
            configure(options.Breaker(onlyOutages: true))
        );

    private static void File(Section section, QueueConfig queue, Action<ConsumerOptions> configure)
    {
        var path = section.Require("path", Values.File(section.Folder));
        if (path == queue.Source?.Path)
            throw section.Error("path", "is also this queue's source.file, so every message would come back for ever.");
        queue.Options.BatchConsumer(
            section.Name,
            FileConsumer.BatchSize,
            new FileConsumer(path).HandleAsync,
            configure
        );
    }

    private static void Exec(Section section, QueueConfig queue, Action<ConsumerOptions> configure)
    {
        var command = section.Require(
            "command",
            Values.Texts.Where("a list of the program and its arguments, such as [\"./job.sh\", \"--fast\"]", list =>
                list is [{ Length: > 0 }, ..]
            )
        );
        var consumer = new ExecConsumer(command, section.Folder, queue.DataDir);
        queue.Options.Consumer(section.Name, consumer.HandleAsync, configure);
    }
}
