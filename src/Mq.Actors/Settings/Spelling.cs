namespace Mq.Settings;

/// <summary>Guesses what a misspelt word was meant to be.</summary>
internal static class Spelling
{
    private const int LettersPerEdit = 3;
    private const int MaxEdits = 3;

    // The cost of a comparison grows with the product of the two lengths.
    private const int MaxCandidateLength = 64;

    /// <summary>The closest candidate, if it is close enough for the word to be a typing error.</summary>
    public static string? Nearest(string word, IEnumerable<string> candidates)
    {
        var allowedEdits = Math.Clamp((word.Length + 1) / LettersPerEdit, 1, MaxEdits);
        var guesses =
            from candidate in candidates
            where Math.Abs(candidate.Length - word.Length) <= allowedEdits
            where candidate.Length <= MaxCandidateLength
            let edits = EditDistance(word.ToLowerInvariant(), candidate.ToLowerInvariant())
            where edits <= allowedEdits
            orderby edits
            select candidate;
        return guesses.FirstOrDefault();
    }

    /// <summary>Counts insertions, deletions, replacements and swaps of neighbours.</summary>
    public static int EditDistance(string source, string target)
    {
        // A cell [i, j] holds the distance between the first i characters of the source and the first j of the target.
        var distance = new int[source.Length + 1, target.Length + 1];
        for (var i = 0; i <= source.Length; i++)
            distance[i, 0] = i;
        for (var j = 0; j <= target.Length; j++)
            distance[0, j] = j;

        for (var i = 1; i <= source.Length; i++)
        {
            for (var j = 1; j <= target.Length; j++)
            {
                var isSame = source[i - 1] == target[j - 1];
                var byReplacing = distance[i - 1, j - 1] + (isSame ? 0 : 1);
                var byDeleting = distance[i - 1, j] + 1;
                var byInserting = distance[i, j - 1] + 1;
                distance[i, j] = Math.Min(byReplacing, Math.Min(byDeleting, byInserting));

                var isSwapped = i > 1 && j > 1 && source[i - 1] == target[j - 2] && source[i - 2] == target[j - 1];
                if (isSwapped)
                    distance[i, j] = Math.Min(distance[i, j], distance[i - 2, j - 2] + 1);
            }
        }
        return distance[source.Length, target.Length];
    }
}
