using Akka.Configuration;
using Akka.Configuration.Hocon;
using Mq.Settings;

namespace Mq.Embedding;

/// <summary>
/// Applies the <c>mq</c> block of an application's Akka configuration on top of what its code has declared.
/// </summary>
internal static class HoconOptions
{
    /// <summary>The block with those of the configuration's fallbacks beneath it, or null if none has one.</summary>
    public static ConfigNode? BlockOf(Config config) =>
        config.HasPath("mq") ? ToNode(config.Root.GetChildObject("mq")) : null;

    /// <summary>Text that is equal for equal blocks.</summary>
    public static string Render(ConfigNode node) =>
        node switch
        {
            ObjectNode block =>
                $"{{{string.Join(',', block.Fields.Select(field => $"{field.Key}:{Render(field.Value)}"))}}}",
            ListNode list => $"[{string.Join(',', list.Items.Select(Render))}]",
            _ => node.ToString(),
        };

    public static void Read(ConfigNode block, MqOptions options)
    {
        try
        {
            var document = new ObjectNode(Origin.Unknown, new() { ["mq"] = block });
            var root = new Section(document, Environment.CurrentDirectory);
            var mq = root.Child("mq");
            ReadStore(mq, options);
            QueueKeys.ReadShared(mq, mq.Child("audit"), options);
            foreach (var section in mq.Child("queues").Children())
                options.Queue(section.Name, queue => ReadQueue(section, queue));
            root.RefuseUnknownKeys();
        }
        catch (ConfigException e)
        {
            throw new MqException(MqError.Invalid, e.Message, e);
        }
    }

    private static void ReadStore(Section mq, MqOptions options)
    {
        var folder = mq.Get("data-dir", Values.Folder(mq.Folder));
        var type = mq.Child("store").Get("type", Values.OneOf("sqlite", "memory"));
        if (type == "memory")
            options.Store = MqStore.Memory;
        else if (folder is not null)
            options.Store = MqStore.Sqlite(folder);
        else if (type == "sqlite" && options.Store == MqStore.Memory)
            options.Store = MqStore.Sqlite(MqOptions.DefaultFolder);
    }

    private static void ReadQueue(Section section, QueueOptions queue)
    {
        QueueKeys.Read(section, queue);
        foreach (var consumer in section.Child("consumers").Children())
            ReadConsumer(consumer, queue);
    }

    /// <summary>Configuration can declare a pull or a signal consumer. Any other needs a handler from code.</summary>
    private static void ReadConsumer(Section section, QueueOptions queue)
    {
        const string Expected = "pull or signal, or left out for a handler in code (the other types are the host's)";
        var type = section.Get("type", Values.Word.Where(Expected, text => text is "pull" or "signal"));
        var isInCode = queue.FindConsumer(section.Name) is not null;
        if (!isInCode && type == "pull")
            queue.PullConsumer(section.Name);
        if (!isInCode && type == "signal")
            queue.SignalConsumer(section.Name);

        var consumer = queue.FindConsumer(section.Name);
        if (consumer is null)
            throw section.Error("type", "is not pull or signal, and the code declares no handler of that name.");
        var declaredType = consumer switch
        {
            { Pull: true } => "pull",
            { Signal: true } => "signal",
            _ => null,
        };
        if (type is not null && type != declaredType)
        {
            var inCode = declaredType is null
                ? "gives this consumer a handler"
                : $"makes this a {declaredType} consumer";
            throw section.Error("type", $"is {type}, but the code {inCode}.");
        }

        var keys = new ConsumerKeys(section, declaredType);
        queue.ConfigureConsumer(section.Name, keys.Apply);
    }

    private static ConfigNode ToNode(HoconValue value)
    {
        if (value.IsObject())
        {
            var fields = value.GetObject().Items.Select(item => KeyValuePair.Create(item.Key, ToNode(item.Value)));
            return new ObjectNode(Origin.Unknown, new(fields));
        }
        if (value.IsString())
            return new TextNode(Origin.Unknown, value.GetString() ?? "null");
        return new ListNode(Origin.Unknown, [.. value.GetArray().Select(ToNode)]);
    }
}
