using Mq.Cluster;
using Mq.Host.Access;
using Mq.Host.Audit;
using Mq.Host.Configuration.Hocon;
using Mq.Host.Sources;
using Mq.Host.Text;

namespace Mq.Host.Configuration;

/// <summary>A checked configuration: what to start, and what runs beside the queues.</summary>
internal sealed class HostConfig
{
    private const string DefaultConfig = "mq.queues.default.consumers.log.type = log";

    private readonly List<QueueConfig> _queues = [];
    private readonly TlsCertificate? _tls;
    private readonly TokenKeys _tokens;

    private HostConfig(Section root, string? dataDirOverride, List<string> warnings)
    {
        Warnings = warnings;
        var mq = root.Child("mq");
        var dataDir = mq.Get("data-dir", Values.Folder(mq.Folder)) ?? Path.Combine(mq.Folder, "data");
        if (dataDirOverride is not null)
            dataDir = Path.GetFullPath(dataDirOverride);

        var store = mq.Child("store");
        var cluster = mq.Child("cluster");
        ReadStore(store, dataDir);
        if (!cluster.IsEmpty)
        {
            if (ConnectionString is null)
                throw mq.Error("cluster", "needs store.type = postgres, which all its nodes can reach.");
            ClusterKeys.Read(cluster, Options, ConnectionString);
        }
        AkkaSettings = AkkaKeys.Read(root.Child("akka"), isNode: Cluster is not null, warnings);

        var http = mq.Child("http");
        _tls = TlsCertificate.Read(http.Child("tls"));
        _tokens = new TokenKeys(http);
        var defaultScheme = _tls is null ? "http" : "https";
        Listen = http.Get("listen", HostValues.ListenUrl) ?? $"{defaultScheme}://127.0.0.1:7070";
        Welcome = mq.Get("welcome", Values.Text)?.Trim('\n');

        var audit = mq.Child("audit");
        QueueKeys.ReadShared(mq, audit, Options);
        if (audit.Get("file", Values.File(mq.Folder)) is { } auditPath)
        {
            AuditFile = new AuditFile(auditPath, DataDir);
            Options.AuditExported = AuditFile.PositionOf;
        }

        foreach (var queue in mq.Child("queues").Children())
            _queues.Add(new QueueConfig(queue, Options, DataDir));

        root.RefuseUnknownKeys();
        if (_queues.Count == 0)
            throw mq.Error("queues", "has no queue. Add one, such as: mq.queues.default.consumers.log.type = log");
        if (AuditFile is not null && _queues.Exists(queue => queue.Source?.Reads(AuditFile.Path) == true))
            throw audit.Error("file", "is also a source.file, so every entry would become a message, for ever.");
        if (DataDir is not null && _queues.Find(queue => queue.Source?.ReadsStoreIn(DataDir) == true) is { } reader)
            throw mq.Error("data-dir", $"holds files that the source.file of the queue {reader.Name} matches.");
        Options.Validate();
        foreach (var queue in _queues)
            warnings.AddRange(new IdleSettings(mq.Child("queues").Child(queue.Name), queue).Warnings());
    }

    /// <summary>The store and the queues, with their consumers.</summary>
    public MqOptions Options { get; } = new();

    /// <summary>Null unless the store is PostgreSQL.</summary>
    public string? ConnectionString { get; private set; }

    /// <summary>Akka's settings for a cluster's node; null for a single host.</summary>
    public Akka.Configuration.Config? Cluster => Options.NodeSettings;

    /// <summary>The block <c>akka</c>; null if there is none.</summary>
    public Akka.Configuration.Config? AkkaSettings { get; }

    /// <summary>One line for each thing that is legal, but probably not meant. They are not escaped yet.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>The folder for SQLite and for the progress of audit.file; null for the memory store.</summary>
    public string? DataDir { get; private set; }

    /// <summary>The URL that HTTP listens on.</summary>
    public string Listen { get; }

    /// <summary>Null unless <c>audit.file</c> is set.</summary>
    public AuditFile? AuditFile { get; }

    /// <summary>Text to print once the host is ready.</summary>
    public string? Welcome { get; }

    /// <summary>Reads and checks a file, and starts nothing.</summary>
    /// <param name="path">The file. Null gives one queue, <c>default</c>, with a log consumer.</param>
    /// <param name="dataDir">Replaces <c>data-dir</c>.</param>
    /// <exception cref="ConfigException">The first fault found.</exception>
    public static HostConfig Load(string? path, string? dataDir)
    {
        if (dataDir is "")
            throw new ConfigException("The data folder's name is empty.");
        var missingIncludes = new List<string>();
        try
        {
            var text = path is null ? DefaultConfig : ConfigText.Read(path);
            var document = Document.Parse(text, path, Environment.GetEnvironmentVariable, missingIncludes);
            var folder = path is null ? Environment.CurrentDirectory : Path.GetDirectoryName(Path.GetFullPath(path))!;
            return Read(document, folder, dataDir, missingIncludes);
        }
        catch (Exception e) when (e is ConfigException or MqException)
        {
            var namesFile = e is ConfigException { Origin.File: not null };
            var message = namesFile ? e.Message : $"{path}: {e.Message}";
            // What the error misses may be in a file that was not found.
            if (missingIncludes.Count > 0)
                message += $" See also {missingIncludes[0]}";
            throw new ConfigException(message);
        }
    }

    /// <summary>Reads the tokens, and checks that the address is protected as it must be.</summary>
    /// <param name="listen">Replaces <c>http.listen</c>.</param>
    public ListenEndpoint CreateEndpoint(string? listen) => new(listen ?? Listen, _tokens.Load(), _tls);

    /// <summary>Each queue with its consumers in dependency order.</summary>
    public IReadOnlyList<string> DrawGraphs() => [.. _queues.SelectMany(GraphDrawing.Draw)];

    /// <summary>The queue's file source, if it has one.</summary>
    public FileSource? SourceOf(string queue) => _queues.Find(q => q.Name == queue)?.Source;

    private static HostConfig Read(Document document, string folder, string? dataDir, List<string> missingIncludes)
    {
        var settings = WithoutVariables(document);
        var mistakes = LikelyMistakes.In(settings);
        List<string> warnings = [.. missingIncludes, .. mistakes.Select(mistake => mistake.Warning)];
        try
        {
            return new HostConfig(new Section(settings, folder), dataDir, warnings);
        }
        catch (ConfigException e) when (mistakes.Find(mistake => mistake.Explains(e)) is { } cause)
        {
            // A value such as "${SECRET}" is refused for its form, but the quotes are what must change.
            throw new ConfigException(e.Origin, $"{e.Problem} It {cause.Problem}");
        }
    }

    /// <summary>Top-level keys that substitutions refer to are the user's own, and no settings.</summary>
    private static ObjectNode WithoutVariables(Document document)
    {
        var root = document.Root;
        var settings = root.Fields.Where(entry =>
            entry.Key is "mq" or "akka" || !document.Variables.Contains(entry.Key)
        );
        return new ObjectNode(root.Origin, new(settings));
    }

    private void ReadStore(Section store, string dataDir)
    {
        switch (store.Get("type", Values.OneOf("sqlite", "memory", "postgres")))
        {
            case "postgres":
                ConnectionString = store.Require("connection-string", Values.Text);
                Options.Store = MqCluster.Postgres(ConnectionString);
                Options.WaitsForStore = true;
                DataDir = dataDir;
                break;
            case "memory":
                Options.Store = MqStore.Memory;
                break;
            default:
                Options.Store = MqStore.Sqlite(dataDir);
                DataDir = dataDir;
                break;
        }
    }
}
