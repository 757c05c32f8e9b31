using Microsoft.Extensions.Configuration;
using Mq.Settings;

namespace Mq.Embedding;

/// <summary>Reads the section <c>Mq</c> of an application's configuration as the <c>mq</c> block of HOCON.</summary>
internal static class AppSettings
{
    private const string SectionName = "Mq";

    public static void Read(IConfiguration configuration, MqOptions options)
    {
        try
        {
            var mq = SettingsTree.Of(configuration, SectionName, keys => DeclaredNames(options, keys));
            RequireDeclaredQueues(mq, options);

            // A folder alone must not replace the PostgreSQL store of an application, or the memory store of its tests.
            if (!options.Store.IsSqlite && !mq.Fields.ContainsKey("store"))
                mq.Fields.Remove("data-dir");
            HoconOptions.Read(mq, options);
        }
        catch (MqException e)
        {
            throw new MqException(MqError.Invalid, $"In the configuration's section {SectionName}: {e.Message}", e);
        }
    }

    private static IEnumerable<string> DeclaredNames(MqOptions options, string[] keys) =>
        keys switch
        {
            [var queues] when Is(queues, "queues") => options.Queues.Select(queue => queue.Name),
            [_, var name, var consumers] when Is(consumers, "consumers") => options
                .Queues.Where(queue => queue.Name == name)
                .SelectMany(queue => queue.ConsumerNames),
            [_, var name, var schedules] when Is(schedules, "schedules") => options
                .Queues.Where(queue => queue.Name == name)
                .SelectMany(queue => queue.ScheduleNames),
            _ => [],
        };

    private static bool Is(string key, string word) => key.Equals(word, StringComparison.OrdinalIgnoreCase);

    // Otherwise a misspelt name would quietly make a queue that nothing consumes.
    private static void RequireDeclaredQueues(ObjectNode mq, MqOptions options)
    {
        if (mq.Fields.GetValueOrDefault("queues") is not ObjectNode queues)
            return;
        string[] declared = [.. options.Queues.Select(queue => queue.Name)];
        foreach (var (name, value) in queues.Fields)
        {
            var hasConsumers = value is ObjectNode block && block.Fields.ContainsKey("consumers");
            Require.That(
                hasConsumers || declared.Contains(name),
                $"queue '{name}' has no consumers there, and the code does not declare it. "
                    + $"The queues are: {string.Join(", ", declared)}."
            );
        }
    }
}
