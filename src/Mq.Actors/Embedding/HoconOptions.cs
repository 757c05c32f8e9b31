using Akka.Configuration;
using Akka.Configuration.Hocon;
using Mq.Settings;

namespace Mq.Embedding;

/// <summary>Reads the <c>mq</c> block of an application's Akka configuration over what its code has declared.</summary>
internal static class HoconOptions
{
    public static void Read(Config config, MqOptions options)
    {
        if (!config.HasPath("mq"))
            return;
        try
        {
            var root = new Section(
                new ObjectNode(0, new() { ["mq"] = NodeOf(config.GetValue("mq")) }),
                Environment.CurrentDirectory
            );
            var mq = root.Child("mq");
            ReadStore(mq, options);
            QueueKeys.ReadShared(mq, mq.Child("audit"), options);
            foreach (var section in mq.Child("queues").Children())
                options.Queue(section.Name, queue => ReadQueue(section, queue));
            root.Finish();
        }
        catch (ConfigException e)
        {
            throw new MqException(MqError.Invalid, e.Message, e);
        }
    }

    private static void ReadStore(Section mq, MqOptions options)
    {
        var (folder, type) = (
            mq.Get("data-dir", Values.Folder(mq.Folder)),
            mq.Child("store").Get("type", Values.OneOf("sqlite", "memory"))
        );
        if (type == "memory")
            options.Store = MqStore.Memory;
        else if (folder is not null || (type is not null && options.Store == MqStore.Memory))
            options.Store = MqStore.Sqlite(folder ?? MqOptions.DefaultFolder);
    }

    private static void ReadQueue(Section section, QueueOptions queue)
    {
        QueueKeys.Read(section, queue);
        foreach (var consumer in section.Child("consumers").Children())
        {
            var type = consumer.Get(
                "type",
                Values.Text.Where("pull, or left out for a handler in code (the other types are the host's)", text =>
                    text == "pull"
                )
            );
            if (queue.IsPull(consumer.Name) is null && type is not null)
                queue.PullConsumer(consumer.Name);
            var pull = queue.IsPull(consumer.Name)
                ?? throw consumer.Error("type", "is not pull, and the code declares no handler of that name.");
            if (type is not null && !pull)
                throw consumer.Error("type", "is pull, but the code gives this consumer a handler.");
            queue.Adjust(consumer.Name, new ConsumerKeys(consumer, pull ? "pull" : null).Apply);
        }
    }

    private static Node NodeOf(HoconValue value)
    {
        if (value.IsObject())
            return new ObjectNode(
                0,
                new(value.GetObject().Items.Select(item => KeyValuePair.Create(item.Key, NodeOf(item.Value))))
            );
        return value.IsString()
            ? new TextNode(0, value.GetString() ?? "null")
            : new ListNode(0, [.. value.GetArray().Select(NodeOf)]);
    }
}
