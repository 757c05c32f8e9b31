using Mq.Host.Text;

namespace Mq.Host.Configuration.Hocon;

/// <summary>Finds and reads the files that one configuration includes, and keeps them within bounds.</summary>
/// <param name="mainFile">The file that the others are included in.</param>
/// <param name="missing">Gets a warning for each file that does not exist and is not required.</param>
internal sealed class IncludedFiles(string? mainFile, List<string> missing)
{
    private const int MaxDepth = 16;
    private const int MaxIncludes = 1000;
    private const int MaxCharacters = 4 << 20;

    // Later files override earlier ones.
    private static readonly string[] Extensions = [".json", ".conf"];

    // The files that are being parsed, from the main file inwards.
    private readonly List<string> _open = mainFile is null ? [] : [mainFile];
    private int _includes;
    private int _characters;

    /// <summary>Calls <paramref name="parse"/> for each file that the statement names.</summary>
    public void Include(IncludeStatement include, Action<Scanner> parse)
    {
        _includes++;
        if (_includes > MaxIncludes)
            throw new ConfigException(include.Origin, $"the configuration has more than {MaxIncludes} includes.");
        foreach (var path in Find(include))
        {
            RefuseCycle(include, path);
            if (_open.Count > MaxDepth)
                throw new ConfigException(include.Origin, $"includes are nested more than {MaxDepth} deep.");
            _open.Add(path);
            parse(new Scanner(Read(include, path), path));
            _open.RemoveAt(_open.Count - 1);
        }
    }

    private List<string> Find(IncludeStatement include)
    {
        var path = Path.Combine(Path.GetDirectoryName(include.Origin.File) ?? "", include.Name);
        if (File.Exists(path))
            return [path];
        var withExtensions = Extensions.Select(extension => path + extension).Where(File.Exists).ToList();
        if (withExtensions.Count > 0)
            return withExtensions;
        // Reading says what is wrong.
        if (include.Required || Directory.Exists(path))
            return [path];
        missing.Add(
            include.Origin.Locate(
                $"there is no file {path}, so this include adds nothing. Correct the name, or create the file."
            )
        );
        return [];
    }

    private void RefuseCycle(IncludeStatement include, string path)
    {
        var first = _open.FindIndex(open => Path.GetFullPath(open) == Path.GetFullPath(path));
        if (first < 0)
            return;
        var cycle = string.Join(" includes ", _open.Skip(first).Append(path).Select(Path.GetFileName));
        throw new ConfigException(include.Origin, $"the includes form a cycle: {cycle}.");
    }

    private string Read(IncludeStatement include, string path)
    {
        string text;
        try
        {
            text = ConfigText.Read(path);
        }
        catch (ConfigException e)
        {
            throw new ConfigException(include.Origin, $"cannot include {path}: {e.Message}");
        }
        _characters += text.Length;
        if (_characters > MaxCharacters)
            throw new ConfigException(include.Origin, "the included files are larger than 4 MiB together.");
        return text;
    }
}
